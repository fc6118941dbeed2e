/**
 * One row that scrolls sideways, so that its height follows from the element's min-height and not from its items. The
 * site's own content keeps its space behind the cards. Colours follow the text's, which suits light and dark pages.
 */
export const SHELF_STYLE = `
:host { display: flow-root; min-height: 16rem }
:host([hidden]) { display: none }
#frame { display: contents; min-height: inherit }
#frame:not(.filled) [part=list] { display: none !important }
#frame.filled { display: grid; grid-template-columns: minmax(0, 1fr) }
.filled > * { grid-area: 1 / 1 }
.filled > slot { display: block; visibility: hidden }
.filled [part=list] { display: flex; align-self: start; box-sizing: border-box; min-height: inherit;
  gap: var(--hushrec-gap, 1rem); overflow-x: auto; scrollbar-width: thin }
[part=item], ::slotted([slot=item]) { display: grid; grid-template-columns: minmax(0, 1fr); min-width: 0;
  flex: 1 0 var(--hushrec-card-width, 8.5rem); max-width: calc(1.6 * var(--hushrec-card-width, 8.5rem)) }
a { display: flex; flex-direction: column; gap: .3em; padding-bottom: .3em; color: inherit; text-decoration: none;
  line-height: 1.3; border-radius: var(--hushrec-radius, .6rem); outline-offset: -2px }
a[href]:hover [part=title] { text-decoration: underline }
a:focus-visible { outline: 2px solid }
[part=picture] { flex: 1; position: relative; z-index: -1; display: grid; place-items: center; overflow: hidden;
  border-radius: inherit; background: var(--hushrec-tint, #8882); font-size: 2.5em;
  color: color-mix(in srgb, currentColor 45%, transparent) }
[part=item] { isolation: isolate }
img { position: absolute; width: 100%; height: 100%; object-fit: var(--hushrec-image-fit, cover) }
.text { min-height: 2.6em; margin: .2em .25rem 0 }
.priced { min-height: 4em }
[part=title] { display: -webkit-box; -webkit-box-orient: vertical; -webkit-line-clamp: 2;
  overflow: hidden; overflow-wrap: anywhere; font-size: .95em }
[part=price] { display: block; margin-top: .15em; font-weight: 600 }`;
