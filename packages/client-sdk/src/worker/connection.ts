import { HushrecError } from '../errors.js';
import { isPageHidden } from '../page.js';
import type { EngineMethods, Opening, PageMethods, WorkerOptions } from './contract.js';
import { type Line, openLine, type Port } from './line.js';
import { PageOutbox } from './page-outbox.js';

/** The two ways to run the engine. */
export interface EngineSource {
  worker(): Worker | Promise<Worker>;
  inPage(): Promise<{ serve(port: Port): () => void }>;
}

/** Every call fails with this once its page has closed, or gone into the browser's back-forward cache. */
export const PAGE_LEFT = /* @__PURE__ */ new HushrecError('aborted', 'The page has closed.');
const NO_WORKER = /* @__PURE__ */ new Error('The worker did not start.');

/** One engine, from its start to its end. */
export class Connection {
  readonly outbox = new PageOutbox((id) => (this.line as Line<EngineMethods>).call('sent', id));
  private line?: Line<EngineMethods>;
  private stop?: () => void;
  private hasEnded = false;

  constructor(
    private readonly options: WorkerOptions,
    private readonly hooks: { changed: PageMethods['changed']; beforeRecall(line: Line<EngineMethods>): void },
  ) {}

  /** A content security policy may forbid the worker. The engine then runs in the page. */
  async open(source: EngineSource): Promise<Line<EngineMethods>> {
    const worker = await (async () => source.worker())().catch(() => {});
    if (worker) {
      const opening = this.openOn(worker, () => worker.terminate());
      worker.onerror = () => this.line?.close(NO_WORKER);
      const line = await opening.catch((error) => (error === NO_WORKER ? undefined : Promise.reject(error)));
      worker.onerror = null;
      if (line) return line;
      worker.terminate();
    }
    const { serve } = await source.inPage().catch((cause) => {
      const advice =
        "The SDK's engine could not be loaded. Check that its file is served, and that your page's content security policy allows it.";
      throw new HushrecError('network', advice, cause);
    });
    const { port1, port2 } = new MessageChannel();
    return this.openOn(port1, serve(port2));
  }

  /** It comes before the ticket is handed on, so that the engine cannot use that afterwards. */
  end(error: Error): void {
    this.hasEnded = true;
    this.line?.close(error);
    this.stop?.();
    this.outbox.handOn();
  }

  private async openOn(port: Port, stop: () => void): Promise<Line<EngineMethods>> {
    const { outbox, hooks } = this;
    const { token, ...options } = this.options;
    const methods: PageMethods = {
      changed: hooks.changed,
      token: () => (typeof token === 'function' ? token() : (token ?? '')),
      getItem: (key) => localStorage.getItem(key),
      setItem: (key, value) => localStorage.setItem(key, value),
      removeItem: (key) => localStorage.removeItem(key),
      holdTicket: (note) => outbox.holdTicket(note),
      hold: (id, report) => outbox.hold(id, report),
      recall(isTicketToo) {
        hooks.beforeRecall(line);
        outbox.recall(isTicketToo);
      },
      response: () => outbox.response,
    };
    const line: Line<EngineMethods> = (this.line = openLine<EngineMethods>(port, methods));
    this.stop = stop;
    if (this.hasEnded) this.end(PAGE_LEFT);
    const [navigation] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
    const opening: Opening = {
      // A worker from a blob has no address to resolve a path against.
      options: { ...options, url: /^\//.test(options.url) ? new URL(options.url, location.href).href : options.url },
      hasToken: token !== undefined,
      isHidden: isPageHidden(),
      takesRecentStatus: navigation?.type !== 'reload',
    };
    await line.call('open', opening);
    return line;
  }
}
