import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';
import type { Slot } from './routines.ts';

/** What came of one request to fire a Routine, kept so that a repeat of it fires nothing. */
interface Delivery extends Pick<Slot, 'routine' | 'outcome' | 'issue'> {
  id: string;
  at: number;
}

export const deliveries = new Table<Delivery>('deliveries', { noun: 'delivery', key: 'id' });

export function findDelivery(sql: Sql, routine: string, id: string): Promise<Delivery | null> {
  return deliveries.first(sql, 'WHERE routine = ? AND id = ?', [routine, id]);
}
