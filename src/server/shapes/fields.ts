import * as z from 'zod';

export const text = z.string();
export const number = z.number();
const time = z.iso.datetime();

/** Fields of one type: `all(text, 'id', 'name')`. */
export function all<Type extends z.ZodType, Name extends string>(type: Type, ...names: Name[]) {
  return Object.fromEntries(names.map((name) => [name, type])) as Record<Name, Type>;
}
export const texts = <Name extends string>(...names: Name[]) => all(text, ...names);
export const textsOrNull = <Name extends string>(...names: Name[]) => all(text.nullable(), ...names);
export const times = <Name extends string>(...names: Name[]) => all(time.nullable(), ...names);
