import { PRODUCTS, type Kind } from './catalogue.js';

type Colours = [main: string, dark: string, light: string, backdrop: string];

const PALETTES: Colours[] = [
  ['#2f7f73', '#1b4f48', '#a9d8cb', '#e1f0ea'],
  ['#dd6f4a', '#9c4127', '#f8c7ad', '#fcebdf'],
  ['#41629f', '#263c68', '#b5c9ec', '#e4ebf7'],
  ['#e3a82f', '#98690f', '#fae3a4', '#fbf3da'],
  ['#96588f', '#5d3159', '#dfbfdc', '#f3e7f2'],
  ['#4b5259', '#272b30', '#c3c9ce', '#ecebe8'],
  ['#cf5868', '#8b2f3e', '#f5c0c6', '#fbe7e8'],
];
const [WOOD, STEEL, CREAM, LEAF, FLAME] = ['#c8965c', '#b4bdc4', '#fffaf0', '#5c9e58', '#f7b733'];

const shape = (path: string, fill: string): string => `<path d="${path}" fill="${fill}"/>`;
const line = (path: string, stroke: string, width: number): string =>
  `<path d="${path}" fill="none" stroke="${stroke}" stroke-width="${width}" stroke-linecap="round" stroke-linejoin="round"/>`;
const box = (x: number, y: number, width: number, height: number, radius: number, fill: string): string =>
  `<rect x="${x}" y="${y}" width="${width}" height="${height}" rx="${radius}" fill="${fill}"/>`;
const dot = (x: number, y: number, radius: number, fill: string): string =>
  `<circle cx="${x}" cy="${y}" r="${radius}" fill="${fill}"/>`;

/** Each is drawn in a square of 100, standing on y = 86. */
// prettier-ignore
const DRAWINGS: Record<Kind, (colours: Colours) => string[]> = {
  Headphones: ([main, dark, light]) => [line('M23 62V46a27 27 0 0 1 54 0v16', dark, 5), line('M31 27a27 27 0 0 1 38 0', main, 9), box(15, 53, 16, 30, 8, main), box(69, 53, 16, 30, 8, main), box(27, 50, 10, 36, 5, dark), box(63, 50, 10, 36, 5, dark), line('M21 62v12M79 62v12', light, 2)],
  Speaker: ([main, dark, light]) => [box(27, 14, 46, 72, 7, main), dot(50, 62, 17, dark), dot(50, 62, 11, light), dot(50, 62, 5, dark), dot(50, 30, 8, dark), dot(50, 30, 4, light)],
  Radio: ([main, dark, light]) => [line('M28 40 68 17', STEEL, 2.5), box(12, 38, 76, 48, 9, main), dot(35, 62, 16, light), line('M26 55h18M23 62h24M26 69h18', dark, 2), box(57, 47, 24, 12, 3, CREAM), line('M66 49v8', dark, 1.5), dot(62, 72, 5, dark), dot(76, 72, 5, dark)],
  Turntable: ([main, dark, light]) => [box(11, 24, 78, 62, 7, main), dot(43, 55, 26, '#26282b'), line('M24 55a19 19 0 0 1 19-19M62 55a19 19 0 0 1-19 19', '#62676d', 1.5), dot(43, 55, 8, light), dot(43, 55, 1.5, dark), dot(78, 35, 5, dark), line('M78 35v22L62 68', CREAM, 2.5), dot(80, 78, 3, light)],
  Spade: ([main, dark, light]) => [line('M50 24v34', WOOD, 6), line('M40 9h20v5l-10 11-10-11Z', dark, 4), shape('M34 54h32v17q0 11-16 16-16-5-16-16Z', main), box(46, 46, 8, 20, 4, dark), line('M39 60v11', light, 2)],
  'Watering Can': ([main, dark, light]) => [line('M68 46c24-4 24 30 2 30', dark, 5), line('M38 74 17 44', main, 7), line('M10 46l13-10', dark, 6), shape('M36 38h33l4 48H32Z', main), box(33, 34, 39, 7, 3, dark), shape('M34 62h37l.7 8H33.3Z', light)],
  Planter: ([main, dark, light]) => [shape('M50 56C36 38 42 20 50 11c10 12 13 28 0 45', LEAF), shape('M48 56C30 54 21 42 20 29c16 2 26 12 28 27M52 56c18-2 27-14 28-27-16 2-26 12-28 27', '#3f7d47'), shape('M31 58h38l-6 28H37Z', main), box(28, 53, 44, 9, 3, dark), line('M38 73l6-4 6 4 6-4 6 4', light, 2)],
  Seeds: ([main, dark, light]) => [box(25, 16, 50, 70, 3, CREAM), box(25, 16, 50, 12, 3, dark), line('M50 54v24M50 74l9-6', LEAF, 3), ...[[50, 40], [59, 46], [56, 57], [44, 57], [41, 46]].map(([x, y]) => dot(x, y, 6.5, main)), dot(50, 49, 5, light)],
  Teapot: ([main, dark, light]) => [line('M72 50c21-6 20 26-2 25', dark, 5), shape('M30 77C14 73 18 56 8 46h9c7 6 6 13 14 13Z', main), shape('M36 86C14 70 24 40 42 38h16c18 2 28 32 6 48Z', main), shape('M36 41q14-16 28 0Z', dark), dot(50, 30, 4, dark), ...[38, 50, 62].map((x) => dot(x, 63, 3.5, light))],
  Mug: ([main, dark, light]) => [line('M66 49c21-3 21 28 0 26', dark, 6), shape('M24 38h44v38q0 10-10 10H34q-10 0-10-10Z', main), box(24, 48, 44, 7, 0, light), line('M39 30c-6-7 6-9 0-16M53 30c-6-7 6-9 0-16', STEEL, 2.5)],
  Pan: ([main, dark]) => [line('M62 40 85 19', WOOD, 8), dot(42, 57, 29, main), dot(42, 57, 23, dark), shape('M29 54c2-13 16-12 22-7s6 16-3 20-21-2-19-13', CREAM), dot(42, 56, 6, FLAME)],
  Knife: ([main, , light]) => [box(14, 50, 72, 36, 7, WOOD), dot(78, 77, 3, CREAM), shape('M12 74 57 31l12 12C54 62 34 74 12 74', '#dfe5e9'), line('M13 73 57 32', STEEL, 2), line('M63 33 82 15', main, 10), dot(68, 28, 1.5, light), dot(78, 19, 1.5, light)],
  Tent: ([main, dark, light]) => [line('M45 17l5 9 5-9', WOOD, 2.5), shape('M50 25 93 86H7Z', main), shape('M50 44 66 86H34Z', dark), shape('M50 44 66 86l9-13ZM50 44 34 86l-9-13Z', light)],
  Backpack: ([main, dark, light]) => [line('M42 24c0-13 16-13 16 0', dark, 3.5), box(19, 54, 62, 27, 6, dark), box(26, 22, 48, 64, 13, main), shape('M26 35q0-13 13-13h22q13 0 13 13v6q0 7-7 7H33q-7 0-7-7Z', dark), box(35, 60, 30, 19, 4, light), line('M39 42v11M61 42v11M40 66h20', WOOD, 3)],
  Lantern: ([main, dark, light]) => [line('M35 34c-4-30 34-30 30 0', dark, 2.5), box(34, 38, 32, 38, 8, light), shape('M50 46c12 14 7 23 0 23s-12-9 0-23', FLAME), line('M33 40q-6 17 0 35M67 40q6 17 0 35', dark, 2.5), shape('M40 26h20l11 14H29Z', main), box(28, 74, 44, 12, 4, main)],
  Flask: ([main, dark, light]) => [box(40, 22, 20, 10, 2, STEEL), box(38, 11, 24, 13, 4, dark), box(33, 29, 34, 57, 9, main), box(33, 47, 34, 22, 0, light), shape('M39 64l8-12 4 6 3-4 7 10Z', dark)],
  Lamp: ([main, dark, light]) => [line('M50 46v14', WOOD, 4), shape('M41 86c-10-12-4-28 9-30 13 2 19 18 9 30Z', dark), shape('M35 14h30l12 35H23Z', main), line('M42 19l-5 25M50 19v25M58 19l5 25', light, 1.5)],
  Armchair: ([main, dark, light]) => [line('M28 74l-3 11M72 74l3 11', WOOD, 4), box(25, 20, 50, 48, 12, main), box(24, 64, 52, 12, 3, dark), box(26, 56, 48, 11, 4, light), box(14, 46, 15, 30, 7, dark), box(71, 46, 15, 30, 7, dark), dot(42, 37, 2, dark), dot(58, 37, 2, dark)],
  Clock: ([main, dark]) => [dot(50, 51, 35, main), dot(50, 51, 28, CREAM), line('M50 27v3M74 51h-3M50 75v-3M26 51h3', main, 2.5), line('M39 43l11 8 14-14', dark, 3), dot(50, 51, 3, dark)],
  Candle: ([main, dark, light]) => [shape('M50 13c13 15 8 24 0 24s-13-9 0-24', FLAME), line('M50 33v9', dark, 2), box(32, 41, 36, 8, 3, CREAM), box(28, 45, 44, 41, 7, main), box(37, 57, 26, 18, 2, light), line('M43 63h14M46 69h8', dark, 1.5)],
  Notebook: ([main, dark, light]) => [box(28, 18, 49, 68, 4, CREAM), box(24, 14, 50, 69, 4, main), box(24, 14, 8, 69, 3, dark), box(38, 28, 23, 15, 2, light), line('M42 33h15M42 38h9', dark, 1.5), box(66, 14, 3, 69, 0, dark)],
  Camera: ([main, dark, light]) => [box(20, 29, 12, 8, 2, dark), shape('M38 36l5-10h18l5 10Z', STEEL), box(12, 34, 76, 52, 8, STEEL), box(12, 47, 76, 31, 0, main), dot(52, 61, 20, CREAM), dot(52, 61, 16, dark), dot(52, 61, 9, main), dot(48, 57, 3, light), box(72, 38, 10, 6, 1, CREAM)],
  Paints: ([main, dark]) => [line('M18 31 66 20', WOOD, 4), shape('M65 16q12-4 20 0-7 8-18 8Z', dark), box(12, 40, 76, 46, 7, main), box(16, 44, 68, 38, 4, CREAM), ...[...PALETTES.map(([paint]) => paint), LEAF].map((paint, i) => dot(26 + 16 * (i % 4), i < 4 ? 55 : 71, 6, paint))],
  Pencils: ([main, dark, light]) => [...[[35, 20], [46, 11], [57, 23]].flatMap(([x, y], i) => [shape(`M${x} ${y + 11}l4-11 4 11Z`, WOOD), box(x, y + 11, 8, 40, 0, [dark, FLAME, LEAF][i])]), box(30, 50, 40, 36, 5, main), box(30, 58, 40, 5, 0, light)],
};

/** Every picture in one SVG. A request for each picture shown would tell the server what was recommended. */
export function sprite(): string {
  const symbols = PRODUCTS.map(({ id, tags: [, kind] }, index) => {
    const colours = PALETTES[index % PALETTES.length];
    const ground = `${box(-50, -50, 200, 200, 0, colours[3])}<ellipse cx="50" cy="86" rx="36" ry="3" opacity=".1"/>`;
    return `<symbol id="${id}" viewBox="-6 -6 112 112">${ground}${DRAWINGS[kind](colours).join('')}</symbol>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg">${symbols.join('')}</svg>`;
}
