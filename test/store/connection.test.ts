import { expect, it, vi } from 'vitest';
import { Connection } from '../../state/libsql-connection.ts';
import { loadLibsql } from '../../state/libsql-package.ts';
import { databasePath } from './database.ts';

const INSERT = 'INSERT INTO pairs VALUES (?, ?)';

function pairs(path = ':memory:') {
  const connection = new Connection(path);
  connection.exec('PRAGMA journal_mode = WAL; CREATE TABLE IF NOT EXISTS pairs (a UNIQUE, b)');
  return connection;
}

function insert(connection, values, statement = INSERT) {
  connection.exec('BEGIN IMMEDIATE');
  connection.run(statement, values);
  connection.exec('COMMIT');
}

it('keeps a write made after another met a busy database', () => {
  const path = databasePath();
  const [writer, rival] = [pairs(path), pairs(path)];
  rival.exec('BEGIN IMMEDIATE');
  expect(() => writer.run(INSERT, ['refused', null])).toThrow('BEGIN IMMEDIATE first');
  expect(() => insert(writer, ['refused', null])).toThrow(/locked/);
  rival.exec('COMMIT');
  insert(writer, ['kept', null]);
  expect(rival.all('SELECT a FROM pairs')).toEqual([{ a: 'kept' }]);
});

it('reads with the new arguments after a read has thrown, and adds nothing to a row', () => {
  const connection = pairs();
  expect(() => connection.all('SELECT json(?) AS value', ['{'])).toThrow(/malformed/);
  expect(connection.all('SELECT json(?) AS value', ['[1]'])).toEqual([{ value: '[1]' }]);
});

it.each([[true], [Buffer.from('x')], [undefined], [Number.NaN], [{}], [1n]])(
  'refuses to bind %o',
  (value) => {
    expect(() => pairs().all('SELECT ?', [value])).toThrow(/cannot store/);
  },
);

it('never fills in a missing argument from the call before', () => {
  const connection = pairs();
  insert(connection, ['a', 'b']);
  expect(() => insert(connection, ['c'])).toThrow('2 arguments expected and 1 given');
});

it('keeps the text after a NUL or half a surrogate pair', () => {
  const connection = pairs();
  insert(connection, ['a\0b', 'c\ud83dd']);
  expect(connection.all('SELECT * FROM pairs')).toEqual([{ a: 'a\uFFFDb', b: 'c\uFFFDd' }]);
});

it('stores a whole number as an integer in an integer column', () => {
  const connection = pairs();
  connection.exec('CREATE TABLE times (at BIGINT)');
  insert(connection, [Number.MAX_SAFE_INTEGER], 'INSERT INTO times VALUES (?)');
  expect(connection.all('SELECT at, typeof(at) AS type FROM times')).toEqual([
    { at: Number.MAX_SAFE_INTEGER, type: 'integer' },
  ]);
});

it.each(['RETURNING', 'returning'])('commits after running a statement with %s', (word) => {
  const connection = pairs();
  connection.exec('BEGIN IMMEDIATE');
  expect(connection.run(`${INSERT} ${word} a`, ['a', 'b'])).toBe(1);
  connection.exec('COMMIT');
  expect(connection.all('SELECT a FROM pairs')).toEqual([{ a: 'a' }]);
});

it('throws, and does not abort, once it is closed', () => {
  const connection = pairs();
  connection.close();
  connection.close();
  expect(connection.inTransaction).toBe(false);
  expect(() => connection.all('SELECT 1')).toThrow('closed');
});

it('leaves no lock behind when closed in mid-transaction', () => {
  const path = databasePath();
  const [leaver, next] = [pairs(path), pairs(path)];
  leaver.exec('BEGIN IMMEDIATE');
  leaver.run(INSERT, ['undone', null]);
  leaver.close();
  insert(next, ['next', null]);
  expect(next.all('SELECT a FROM pairs')).toEqual([{ a: 'next' }]);
});

it('prepares a statement once, however often it runs', () => {
  const prepare = vi.spyOn(loadLibsql().prototype, 'prepare');
  const connection = pairs();
  for (let n = 0; n < 100; n++) insert(connection, [n, n]);
  expect(prepare).toHaveBeenCalledTimes(1);
  prepare.mockRestore();
});

it("leaves Node's diagnostic report as it was", () => {
  const { getReport } = process.report;
  loadLibsql();
  expect(process.report.getReport).toBe(getReport);
});
