// The package's main file reaches for Node's crypto module, so the one generator needed is imported alone.
declare module 'seedrandom/lib/alea.js' {
  export default function alea(seed: string): () => number;
}
