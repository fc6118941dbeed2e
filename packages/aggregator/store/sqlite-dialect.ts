import { setTimeout as sleep } from 'node:timers/promises';
import { type DatabaseConnection, type Driver, SqliteDialect, type SqliteDialectConfig } from 'kysely';

const RETRY_MILLISECONDS = 20;

/**
 * Waits for another process's lock without blocking this one. SQLite's own wait would keep the server from answering
 * anything, even to say what is wrong. A statement that finds the file locked has done nothing, so it can be run again.
 */
export class PatientSqliteDialect extends SqliteDialect {
  constructor(
    config: SqliteDialectConfig,
    private readonly patienceMilliseconds: number,
  ) {
    super(config);
  }

  override createDriver(): Driver {
    const driver = super.createDriver();
    const acquire = driver.acquireConnection.bind(driver);
    let patient: DatabaseConnection | undefined;
    driver.acquireConnection = async (...options) => {
      const connection = await acquire(...options);
      return (patient ??= {
        executeQuery: (query) => this.untilUnlocked(() => connection.executeQuery(query)),
        streamQuery: connection.streamQuery.bind(connection),
      });
    };
    return driver;
  }

  private async untilUnlocked<T>(execute: () => Promise<T>): Promise<T> {
    for (const start = performance.now(); ; await sleep(RETRY_MILLISECONDS)) {
      try {
        return await execute();
      } catch (error) {
        const isLocked = (error as NodeJS.ErrnoException).code === 'SQLITE_BUSY';
        if (!isLocked || performance.now() - start > this.patienceMilliseconds) throw error;
      }
    }
  }
}
