import pg from 'pg';

/** Every statement begins with a comment that names it, since behind a pooler a client does not know its backend. */
export const TAG_START = '/* hushrec ';

/** What a new connection learns of a statement. `absent`: the server is not running it, or sends its answer in vain. */
export type Finding = 'working' | 'absent' | 'unreachable' | 'unknown';

/** A full pooler keeps the inquiry waiting too, which says nothing of the statement. */
const ANSWER_MILLISECONDS = 5000;
/** A sound replica pauses for milliseconds between the statements of a transaction. */
const STALLED_BETWEEN = '5 seconds';
/** In the middle of one, it may be sending a model over a slow link. */
const STALLED_WITHIN = '60 seconds';

const OWN = 'datname = current_database() and usename = session_user';
const TAGGED = `starts_with(query, '${TAG_START}')`;
const ACTIVITY = `select query, state, wait_event_type, wait_event from pg_stat_activity where ${OWN}`;
const END_STALLED_BLOCKERS = `select pg_terminate_backend(pid) from pg_stat_activity
  where ${OWN} and ${TAGGED} and wait_event_type = 'Client'
  and now() - state_change > case state when 'active' then interval '${STALLED_WITHIN}' else '${STALLED_BETWEEN}' end
  and pid in (select unnest(pg_blocking_pids(pid)) from pg_stat_activity
    where ${OWN} and ${TAGGED} and wait_event_type = 'Lock')`;

interface Backend {
  query: string;
  state: string | null;
  wait_event_type: string | null;
  wait_event: string | null;
}

/**
 * Asks what has become of each tagged statement, and never rejects. If one waits for the transaction of a replica that
 * has frozen or lost its connection, that transaction is ended. Other programs' transactions are left alone.
 */
export async function inquire(newClient: () => pg.Client): Promise<(tag: string) => Finding> {
  let client: pg.Client;
  try {
    await (client = newClient()).connect();
  } catch (error) {
    // A server that says it is full is still there.
    return () => (error instanceof pg.DatabaseError ? 'unknown' : 'unreachable');
  }
  const deadline = setTimeout(() => client.connection.stream.destroy(), ANSWER_MILLISECONDS);
  try {
    const { rows } = await client.query<Backend>(ACTIVITY);
    // If the role may not do this, the idle limit ends the blocker later.
    if (rows.some((row) => row.wait_event_type === 'Lock')) await client.query(END_STALLED_BLOCKERS).catch(() => {});
    return (tag) => findingIn(rows, tag);
  } catch {
    return () => 'unknown';
  } finally {
    clearTimeout(deadline);
    void client.end();
  }
}

function findingIn(backends: Backend[], tag: string): Finding {
  const backend = backends.find(({ query, state }) => state === 'active' && query.startsWith(tag));
  // With `track_activities` off, the server shows no statement.
  if (!backend) return backends.some(({ state }) => state === 'disabled') ? 'unknown' : 'absent';
  if (backend.wait_event === 'ClientWrite') return 'absent';
  // The rest of a large statement may be in buffers on the way, where neither end sees it move.
  return backend.wait_event === 'ClientRead' ? 'unknown' : 'working';
}
