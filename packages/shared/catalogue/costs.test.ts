import { expect, test } from 'vitest';
import { isCostName, withoutCosts } from './costs.js';

const names = (text: string) => text.split('|');

test('costs and margins are known in many spellings and languages', () => {
  const costs = names(
    'Cost|costs|Wholesale price|wholesalePrice|WHOLESALEPRICE|Cost per item|unit_cost|costprice|COGS|cost_of_goods_sold|' +
      'Purchase price|Supplier price|buy_price|Price (wholesale)|Price (cost)|numbers.cost|Margin %|grossMargin|Mark-up|Profit|' +
      "Cost incl. shipping|Landed cost|Meta: _wc_cog_cost|Prix d'achat HT|Coût|Marge|Einkaufspreis|EK-Preis|Precio de compra|Coste|" +
      'Preço de custo|Prezzo di acquisto|Inkoopprijs|Cena zakupu|Marża|Inköpspris|Alış Fiyatı|Себестоимость|Закупочная цена|原価|成本价|원가',
  );
  expect(costs.filter((name) => !isCostName(name))).toEqual([]);
});

test('names that only look like them are not', () => {
  const others = names(
    'Price|Costume|Costa Rica|shipping cost|Delivery costs|Versandkosten|mana_cost|Cost per night|Marginalia|Page margin|' +
      'Non-profit|Profiterole|Purchases|Purchase count|Supplier|Vendor|Retail price|Cognac|Week|Margarine|Grossesse|Accosted',
  );
  expect(others.filter(isCostName)).toEqual([]);
});

test('a tag goes only if it states a cost or a margin', () => {
  const costs = names('cost:4.10|Cost $4|cogs_12|margin=35%|High margin|margin-low|EK: 4,10 EUR');
  const others = names('Cost accounting 101|Low cost|Profit|Margin Call|size:42|Costume-2|shipping cost:4');
  expect(withoutCosts([{ id: 'a', tags: [...costs, ...others] }])).toEqual({
    items: [{ id: 'a', tags: others }],
    withheld: costs,
  });
});
