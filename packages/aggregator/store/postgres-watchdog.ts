import { randomBytes } from 'node:crypto';
import type { Socket } from 'node:net';
import type pg from 'pg';
import { inquire, TAG_START, type Finding } from './postgres-inquiry.js';

/** Nearly every statement has ended by the next look, and costs no inquiry. */
const LOOK_MILLISECONDS = 1000;
/** One finding can be out of date: the statement may have been on its way there, or its answer on the way back. */
const FINDINGS_NEEDED = 2;
/** How long a statement may show no sign of life, by what the server says of it. */
const PATIENCE_MILLISECONDS: Record<Exclude<Finding, 'working'>, number> = {
  absent: 3000,
  // Long enough for a busy server to take a new connection.
  unreachable: 10_000,
  unknown: 60_000,
};

interface Statement {
  socket: Socket;
  traffic: string;
  aliveAt: number;
  /** The latest finding, and how many times in a row it has been made. */
  finding?: Finding;
  times: number;
}

/** Tells a dead connection from a slow statement, which no timeout can: it asks the server, over a new connection. */
export class Watchdog {
  private readonly statements = new Map<string, Statement>();
  private readonly name = randomBytes(6).toString('hex');
  private count = 0;
  private isLooking = false;

  constructor(
    private readonly newClient: () => pg.Client,
    private readonly onLoss: () => void,
  ) {}

  /** `send` has to begin its statement with the tag. If the connection proves dead, the socket is destroyed. */
  async watch<T>(socket: Socket, send: (tag: string) => Promise<T>): Promise<T> {
    const tag = `${TAG_START}${this.name} ${this.count++} */`;
    const answer = send(tag);
    this.statements.set(tag, { socket, traffic: trafficOf(socket), aliveAt: performance.now(), times: 0 });
    this.lookLater();
    return answer.finally(() => this.statements.delete(tag));
  }

  private lookLater(): void {
    if (this.isLooking || this.statements.size === 0) return;
    this.isLooking = true;
    setTimeout(async () => {
      await this.look();
      this.isLooking = false;
      this.lookLater();
    }, LOOK_MILLISECONDS).unref();
  }

  private async look(): Promise<void> {
    const silent = [...this.statements].filter(([, statement]) => silenceOf(statement) >= LOOK_MILLISECONDS);
    if (silent.length === 0) return;
    const findingOf = await inquire(this.newClient);
    for (const [tag, statement] of silent) if (this.statements.has(tag)) this.judge(statement, findingOf(tag));
  }

  private judge(statement: Statement, finding: Finding): void {
    const silence = silenceOf(statement);
    statement.times = finding === statement.finding ? statement.times + 1 : 1;
    statement.finding = finding;
    if (finding === 'working') statement.aliveAt = performance.now();
    else if (statement.times >= FINDINGS_NEEDED && silence >= PATIENCE_MILLISECONDS[finding]) {
      this.onLoss();
      statement.socket.destroy(
        new Error(
          'A connection to the database went silent, as after a failover, and is being replaced. If this repeats, check the network and any proxy in between.',
        ),
      );
    }
  }
}

function silenceOf(statement: Statement): number {
  const traffic = trafficOf(statement.socket);
  if (traffic !== statement.traffic) Object.assign(statement, { traffic, aliveAt: performance.now(), times: 0 });
  return performance.now() - statement.aliveAt;
}

/** Changes as bytes come or go. `bytesWritten` counts a large write at once, so only the handle shows its progress. */
function trafficOf(socket: Socket): string {
  const { _handle: handle } = socket as { _handle?: { writeQueueSize?: number } };
  return `${socket.bytesRead} ${handle?.writeQueueSize}`;
}
