// What Pincer adds to the protocol (docs/server.md), and what the extension and its views tell each other.

export interface Position {
  line: number;
  character: number;
}

export interface Range {
  start: Position;
  end: Position;
}

export interface Step {
  text: string;
  depth: number;
  /** Only for a step in a linked file. */
  uri?: string;
  range: Range;
}

export interface Explanation {
  uri: string;
  version: number;
  range: Range;
  verdict: "confirmed" | "possible" | "proved" | "unreachable" | "dead";
  title: string;
  summary: string[];
  replay: string | null;
  heading: string;
  steps: Step[];
  callStack: Step[];
  notes: string[];
}

/** The arguments of the debug adapter's `launch`. */
export interface Launch {
  program: string;
  input: string[];
  entry?: string;
  failAllocation: number[];
  flags: string[];
  cwd?: string;
}

export interface Status {
  uri: string;
  version: number;
  state: "analysing" | "done" | "failed";
  domains: string;
  notes?: string[];
  proved: number;
  confirmed: number;
  possible: number;
  unreachable: number;
  hidden: number;
  dead: number;
  errors: number;
}

/** The integers from `min` to `max` in `residue + modulus·Z`; modulus 0 is the one value `residue`. */
export interface IntSet {
  min: string | null;
  max: string | null;
  modulus: string;
  residue: string;
}

export interface Box {
  x: IntSet;
  y: IntSet;
}

/** `a·x + b·y ≤ c`. */
export interface Constraint {
  a: string;
  b: string;
  c: string;
}

export interface Outline extends Box {
  constraints: Constraint[];
  relations: string[];
}

export interface Plot {
  label: string;
  range: Range;
  reachable: boolean;
  variables: string[];
  x: string | null;
  y: string | null;
  over: Outline | null;
  boxes: Box[];
  /** Where there is just one variable. */
  line: Line | null;
}

export interface Line {
  name: string;
  over: IntSet;
  occurs: IntSet[];
}

/** `isStale`: the text has changed since. */
export type ExplanationContent = { explanation: Explanation; fileName: string; isStale: boolean } | null;
export interface GoTo {
  uri?: string | undefined;
  range: Range;
}

/** A plot, or why there is none. */
export type PlotContent = Plot | string;
export interface Axes {
  x?: string;
  y?: string;
}

/** A view says `ready` each time that it is loaded. */
export type FromView<Action> = "ready" | Action;
