// An invented catalogue.

/** Each line is one kind of product: the name and price of each model. */
const RANGE = {
  Audio: {
    Headphones: 'Hush Wireless 135, Booth Studio 189, Commuter 79, Feather 45, Nightfall 229, Playroom 24',
    Speaker: 'Picnic 59, Bookshelf 149, Pebble 29, Ballroom 260, Veranda 95, Attic 119',
    Radio: 'Harbour 74, Breakfast 39, Longwave 110, Lighthouse 88, Bedside 32, Workshop 54',
    Turntable: 'Sunday 210, Encore 320, Parlour 175, Flipside 129, Maestro 440, Debut 99',
  },
  Garden: {
    Spade: 'Border 34, Allotment 42, Claybreaker 58, Sapling 19, Trench 47, Orchard 64',
    'Watering Can': 'Drizzle 18, Downpour 36, Balcony 14, Greenhouse 44, Dewdrop 12, Monsoon 52',
    Planter: 'Windowsill 22, Courtyard 48, Terrace 35, Doorstep 28, Nursery 9, Orangery 72',
    Seeds: 'Sunflower 4, Poppy 3, Cornflower 4, Marigold 3, Aster 5, Cosmos 6',
  },
  Kitchen: {
    Teapot: 'Slow Morning 34, Elevenses 28, Jasmine 46, Fireside 39, Solo 19, Banquet 62',
    Mug: 'First Light 14, Speckled 12, Diner 9, Cocoa 11, Potter’s 22, Refill 16',
    Pan: 'Everyday Iron 42, Omelette 26, Searing 68, Crêpe 31, Family 84, Bistro 115',
    Knife: 'Chef’s 68, Paring 21, Carving 74, Baker’s 38, Filleting 49, Market 29',
  },
  Outdoors: {
    Tent: 'Two-Pine 189, Ridgeline 320, Festival 69, Basecamp 410, Lakeside 240, Overnight 125',
    Backpack: 'Long Way 96, Daytrip 48, Summit 145, Rambler 72, Ferry 58, Scout 35',
    Lantern: 'Owl Hour 28, Firefly 16, Storm 46, Cabin 38, Beacon 64, Ember 23',
    Flask: 'Trailhead 24, Glacier 32, Wayside 18, Tundra 41, Creek 15, Moorland 27',
  },
  Living: {
    Lamp: 'Reading 58, Dusk 74, Alcove 44, Library 128, Halo 92, Nook 24',
    Armchair: 'Snug 340, Lounger 480, Bay Window 395, Siesta 290, Salon 560, Den 220',
    Clock: 'Station 49, Hallway 36, Meridian 85, Noon 22, Schoolroom 42, Tock 18',
    Candle: 'Cedar 16, Fig Leaf 19, Sea Salt 14, Amber 24, Linen 12, Bergamot 21',
  },
  Studio: {
    Notebook: 'Dot Grid 12, Margin 8, Almanac 18, Sketcher’s 15, Ledger 22, Jotter 5',
    Camera: 'Pocket Film 145, Rangefinder 390, Snapshot 65, Portrait 520, Holiday 89, Darkroom 240',
    Paints: 'Field 36, Gouache 29, Seascape 44, Primary 13, Fresco 57, Atelier 78',
    Pencils: 'Graphite 9, Drafting 14, Rainbow 17, Charcoal 11, Crosshatch 21, Doodle 6',
  },
};

export type Department = keyof typeof RANGE;
export type Kind = { [D in Department]: keyof (typeof RANGE)[D] }[Department];

export interface Product {
  id: string;
  title: string;
  tags: [Department, Kind];
  numbers: { price: number };
  url: string;
  image: string;
}

export const DEPARTMENTS = Object.keys(RANGE) as Department[];

export const PRODUCTS: Product[] = DEPARTMENTS.flatMap((department) =>
  Object.entries(RANGE[department]).flatMap(([kind, models]) =>
    models.split(', ').map((model, place): Product => {
      const words = model.split(' ');
      const price = Number(words.pop());
      const id = `${kind.toLowerCase().replace(' ', '-')}-${place + 1}`;
      return {
        id,
        title: [...words, kind].join(' '),
        tags: [department, kind as Kind],
        numbers: { price },
        url: `/items/${id}`,
        image: `/pictures.svg#${id}`,
      };
    }),
  ),
);
