import { type Sql, send } from '../driver.ts';

export type BudgetLevel = 'ok' | 'warning' | 'exhausted';

/** The calendar month in UTC, as `2026-03`. */
export function monthOf(time: number): string {
  return new Date(time).toISOString().slice(0, 7);
}

export async function spendByAgent(sql: Sql, month: string): Promise<Map<string, number>> {
  const rows = await sql.all<{ agent: string; usd: number }>('SELECT agent, usd FROM spend WHERE month = ?', [
    month,
  ]);
  return new Map(rows.map(({ agent, usd }) => [agent, usd]));
}

export async function addSpend(sql: Sql, month: string, agent: string, usd: number): Promise<void> {
  await send(
    sql,
    `INSERT INTO spend (month, agent, usd) VALUES (?, ?, ?)
     ON CONFLICT (month, agent) DO UPDATE SET usd = spend.usd + excluded.usd`,
    [month, agent, usd],
  );
}

/** The level last announced for each budget, by scope: an agent's name, or `FLEET_SCOPE`. */
export async function budgetNotices(sql: Sql, month: string): Promise<Map<string, BudgetLevel>> {
  const query = 'SELECT scope, level FROM budget_notices WHERE month = ?';
  const rows = await sql.all<{ scope: string; level: BudgetLevel }>(query, [month]);
  return new Map(rows.map(({ scope, level }) => [scope, level]));
}

export const FLEET_SCOPE = '*';

export async function setBudgetNotice(sql: Sql, month: string, scope: string, level: BudgetLevel) {
  await send(
    sql,
    `INSERT INTO budget_notices (month, scope, level) VALUES (?, ?, ?)
     ON CONFLICT (month, scope) DO UPDATE SET level = excluded.level`,
    [month, scope, level],
  );
}
