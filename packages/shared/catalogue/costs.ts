import type { CatalogueItem } from './item.js';

// What a shop pays for an item, and what it earns on it, are secrets. A catalogue is public, so they are known by name.
// Names are matched as `wordsOfName` gives them: in lower case, without accents.

const anyWord = (...lists: string[]): string => `(?<!\\p{L})(?:${lists.join('|')})(?!\\p{L})`;
const PRICE = 'prices?|pricing|rate|amount|value|prix|preis|precios?|precos?|prezz[oi]|prijs|cena|pris|fiyati?';
const SUPPLY =
  'purchas(?:e|ing)|buy(?:ing)?|supplier|supply|vendor|dealer|distributor|trade|factory|landed|acquisition|procurement|invoice|fob|exw|' +
  'achat|fournisseur|revient|gros(?:siste)?|compra|proveedor|fornecedor|acquisto|fornitore|zakupu|hurtowa|nakupni|alis|toptan';

const SECRET = new RegExp(
  [
    anyWord(
      'cogs|cog|wholesale(?:price|cost)?|(?:gross|net|profit)?margins?|mark ?ups?|(?:gross|net)?profit(?:s|able|ability)?',
      `(?:${SUPPLY}) ?(?:(?:d|de|di|du|del|al|unit|net) )?(?:${PRICE})`,
      `(?:${PRICE}) (?:(?:d|de|di|du|del|al) )?(?:${SUPPLY})`,
      'marges?|marge[mn]|margine|marza|marze|marginal|marj[ia]?|benefices?|ganancias?|utilidad|lucro|profitto|ricarico|zysk|narzut|winst|vinst',
      'ek|ek ?(?:preis|netto|brutto)|(?:roh)?gewinn|rohertrag|mayorista|mayoreo|atacado|ingrosso|pa ht',
    ),
    // These languages join words, or write no spaces.
    'einkauf|einstandspreis|bezugspreis|selbstkosten|handelsspanne|gewinn(?:spanne|marge)|deckungsbeitrag|gro(?:ss|ß)handel|(?:handler|lieferanten)preis',
    'inkoop|kostprijs|winstmarge|groothandel|inkopspris|indkøbspris|innkjøpspris|kostpris|ostohinta|maliyet',
    'себестоим|закуп|оптов|наценк|марж|прибыль|собіварт|原価|仕入|卸値|卸価|粗利|利益|成本|进价|進價|进货价|采购价|批发价|批發價|毛利|利润|利潤|원가|매입가|도매가|마진',
  ].join('|'),
  'u',
);
const COST = new RegExp(
  anyWord(
    '(?:unit|item|product|variant|avg|average|total|landed|std|standard|supplier|vendor|purchase)?costs?(?:price|peritem|perunit|ofgoods(?:sold)?)?',
    'couts?|cost[eo]s?|costi|custos?|(?:stuck|herstell|waren|material)?kosten|koszty?|kostnad',
  ),
  'u',
);
/** Beside one of these, a cost is the customer's, or is no money at all. */
const CUSTOMERS_COST = new RegExp(
  anyWord(
    'shipping|delivery|postage|handling|installation|running|energy|mana|livraison|envio|frete|spedizione|versand|wysyłki|dostawy',
    'per (?:night|day|month|year|person|serving|use|wear|wash|page)|to (?:the )?customers?|low cost|for two',
  ),
  'u',
);
/** A cost that takes the shipping in is still the shop's. */
const INCLUDING = new RegExp(anyWord('(?:in|ex)(?:c|cl|cluding)?|inkl|with|without|plus|landed|and'), 'u');
const NO_SECRET = new RegExp(
  anyWord(
    '(?:non|not for) profit|(?:page|top|bottom|left|right|wide|ruled) margins?|margin (?:top|bottom|left|right|width|of error)|cog (?:count|teeth|size)',
  ),
  'u',
);

/** A tag that states a figure or a level, such as "cost:4.10", "margin_high" or "High margin". "Cost accounting" does not. */
const TAG_WITH_FIGURE =
  /^(.*?\p{L}.*?)(?:\s*[:=_-]\s*\p{Sc}?\s?\d[\d.,-]*|\s+(?:\p{Sc}\s?\d[\d.,]*|\d+[.,]\d+|\d+(?=\s?[%\p{Sc}])))\s?(?:[%\p{Sc}]|[A-Z]{3})?$/u;
const TAG_WITH_LEVEL =
  /^(?:(?:high|low|mid|medium|good|best|\d+) (?:margin|markup|profit)|(?:margin|markup|profit) (?:high|low|mid|medium|\d+))$/;
const LONGEST_TAG = 200;

/** "wholesalePrice", "WHOLESALE_PRICE" and "Wholesale price" are all "wholesale price". */
export function wordsOfName(name: string): string {
  return name
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .toLowerCase()
    .normalize('NFKD')
    .replace(/(?<=[a-z])\p{M}+/gu, '')
    .normalize('NFC')
    .replaceAll('ı', 'i')
    .replace(/[^\p{L}\p{N}\p{M}]+/gu, ' ')
    .trim();
}

/** Whether a column or a number of this name holds the shop's cost or margin. */
export function isCostName(name: string): boolean {
  const words = wordsOfName(name);
  if (SECRET.test(words)) return !NO_SECRET.test(words);
  return COST.test(words) && (!CUSTOMERS_COST.test(words) || INCLUDING.test(words));
}

function isCostTag(tag: string): boolean {
  if (tag.length > LONGEST_TAG) return false;
  const name = TAG_WITH_FIGURE.exec(tag)?.[1];
  return (name !== undefined && isCostName(name)) || TAG_WITH_LEVEL.test(wordsOfName(tag));
}

/**
 * The items without their costs and margins, or the numbers that `excluded` names. An item that has none stays the same
 * object. `withheld` has the names and tags that went.
 */
export function withoutCosts(
  items: CatalogueItem[],
  excluded: string[] = [],
): { items: CatalogueItem[]; withheld: string[] } {
  const others = new Set(excluded.map(wordsOfName));
  const withheld = new Set<string>();
  const keeping = (isSecret: (text: string) => boolean): ((text: string) => boolean) => {
    const kept = new Set<string>();
    return (text) => {
      if (!kept.has(text)) (isSecret(text) ? withheld : kept).add(text);
      return kept.has(text);
    };
  };
  const keepsNumber = keeping((name) => isCostName(name) || others.has(wordsOfName(name)));
  const keepsTag = keeping(isCostTag);
  const published = items.map((item) => {
    if (Object.keys(item.numbers ?? {}).every(keepsNumber) && (item.tags ?? []).every(keepsTag)) return item;
    const { numbers: allNumbers = {}, tags: allTags = [], ...rest } = item;
    const [numbers, tags] = [
      Object.entries(allNumbers).filter(([name]) => keepsNumber(name)),
      allTags.filter(keepsTag),
    ];
    return {
      ...rest,
      ...(tags.length > 0 && { tags }),
      ...(numbers.length > 0 && { numbers: Object.fromEntries(numbers) }),
    };
  });
  return { items: published, withheld: [...withheld] };
}
