export { BadValue, fold, parseExpression, type Term } from "./arithmetic.ts";
export { Deck, type PackedDeck, spellingsOf } from "./deck.ts";
export { MissingFileError } from "./includes.ts";
export { formatValues } from "./syntax.ts";
