// The types that the page's JSDoc comments share. Only tsc reads this file.

type JointName = "nose" | `${"left" | "right"}${
  "Ear" | "Shoulder" | "Elbow" | "Wrist" | "Hand" | "Hip" | "Knee" | "Ankle"}`;

interface Point { x: number; y: number }
/** From the picture's top left corner, in units of its height. Left is the person's own left. */
type Landmarks = Record<JointName, Point & { visibility: number }>;
/** From between the shoulders, in shoulder widths. */
type Posture = Record<JointName, Point>;

/** The first label is the background. */
interface Classifier { labels: string[]; classify(posture: Posture): number[] }
interface Action { name: string; examples: Posture[] }
/** The first action is the background. A null recipe lists the actions in their order. */
interface Lesson { actions: Action[]; recipe: string | null }
interface Task { classifier: Classifier; recipe: string }

// The daemon's messages, as far as the page reads them; see docs/protocol.md.
interface Span { label: string | null; start: number; end: number }
interface Prediction {
  frame: number;
  fps: number;
  raw: string | null;
  current: { label: string | null; p: number };
  parse: { segments: Span[] };
  next: { label: string | null; p: number; end: number; when: number[] | null };
  future: { label: string | null; frames: number }[];
  finish: { progress: number; when: number[] | null };
}
interface Step {
  id: string;
  label: string;
  text: string;
  state: "done" | "current" | "ready" | "waiting" | "skipped";
  optional: boolean;
  start: number | null;
}
interface Mistake {
  kind: "missing" | "order" | "extra" | "overtime";
  label: string;
  step: string | null;
  other?: string;
  frame: number;
}
interface Plan { goal: string | null; steps: Step[]; mistakes: Mistake[] }
interface Episode extends Plan { reason: string; empty: boolean }

// The server's messages; see docs/camera.md.
interface Failure { code: string; message: string }
interface FixedModel { name: string; labels: string[]; background: string | null }
interface ServerMessages {
  state: {
    fps: number;
    daemon: boolean;
    endpoint: string;
    fixed_model: FixedModel | null;
    pose_advice: string | null;
  };
  checked: { id: number; error: string | null; warnings: string[] };
  started: {};
  stopped: Failure;
  error: Failure;
  published: { prediction?: Prediction; plan?: Plan; episode?: Episode; error?: Failure };
  /** From link.js itself. */
  closed: { reason: string };
}

// What landmarker.js uses of @mediapipe/pose.
interface PoseResults { poseLandmarks?: { x: number; y: number; visibility: number }[] }
declare class Pose {
  constructor(config: { locateFile(name: string): string });
  setOptions(options: Record<string, number | boolean>): void;
  onResults(listener: (results: PoseResults) => void): void;
  initialize(): Promise<void>;
  send(input: { image: HTMLCanvasElement }): Promise<void>;
  reset(): void;
}
