export interface Product {
  id: string;
  title: string;
  emoji: string;
  price: number;
  tags: [department: Department];
}

const SHELVES = {
  Kitchen:
    '🫖 Slow Morning Teapot 34|🍳 Everyday Iron Pan 42|🔪 Rivermark Chef’s Knife 68|☕ First Light Coffee 14|🥣 Speckled Bowl Set 29|🍯 Heather Honey 9|🧂 Stone Salt Mill 19|🥖 Proving Basket 16',
  Outdoors:
    '⛺ Two-Pine Tent 189|🥾 Scree Walking Boots 125|🧭 True North Compass 24|🔦 Owl Hour Torch 28|🎒 Long Way Pack 96|🛶 Stillwater Canoe 640|🚲 Gravel Lane Bicycle 720|🎣 Quiet Bank Rod 58',
  Music:
    '🎸 Porchlight Guitar 310|🎹 Attic Keyboard 240|🎧 Hush Headphones 135|🥁 Back Room Snare 160|🎻 Second Chair Violin 280|🎺 Bright Street Trumpet 215|📻 Harbour Radio 74|🎤 Velvet Microphone 88',
  Garden:
    '🪴 Windowsill Fig 22|🌵 Patient Cactus 12|🌻 Tall Story Seeds 4|🌷 Early Tulip Bulbs 8|🍅 Balcony Tomatoes 6|🧤 Thornproof Gloves 15|🌿 Herb Box 18|🍋 Little Lemon Tree 45',
  Games:
    '♟️ Walnut Chess Set 64|🎲 Rainy Day Dice 11|🧩 Thousand Roofs Puzzle 21|🎮 Pocket Controller 49|🃏 Night Train Cards 7|🎯 Corner Dartboard 38|🪁 Headland Kite 27|🕹️ Arcade Stick 82',
  Studio:
    '🎨 Field Paint Box 36|📷 Pocket Film Camera 145|🖋️ Long Letter Pen 52|🧶 Hill Farm Wool 13|📓 Dot Grid Notebook 12|🖌️ Fine Line Brushes 23|✂️ Tailor’s Shears 31|🏺 Home Pottery Kit 47',
};

export type Department = keyof typeof SHELVES;
export const DEPARTMENTS = Object.keys(SHELVES) as Department[];

/** An invented catalogue. Departments alternate, so that the first screen shows all of them. */
export const PRODUCTS: Product[] = Array.from({ length: 8 }).flatMap((_, place) =>
  DEPARTMENTS.map((department): Product => {
    const [emoji, ...words] = SHELVES[department].split('|')[place].split(' ');
    return {
      id: `${department.toLowerCase()}-${place + 1}`,
      emoji,
      price: Number(words.pop()),
      title: words.join(' '),
      tags: [department],
    };
  }),
);
