import fc from 'fast-check';

const AWKWARD = [
  ...[null, true, 0, -1, 0.5, 1e308, 2 ** 53 - 1],
  ...['', ' ', '\0', '\ud800', '\n', '../x', '{{no}}', '__proto__', 'constructor'],
  ...[[], [null], [[]], {}, JSON.parse('{"__proto__":{"a":1}}'), { toString: 1 }, { toJSON: 1 }],
];

/** Any JSON value, with those that programs forget made likely. */
export const anyValue = fc.oneof(
  { arbitrary: fc.constantFrom(...AWKWARD), weight: 3 },
  fc.jsonValue({ maxDepth: 2, stringUnit: 'binary' }),
);

function pathsIn(value, path = []) {
  if (typeof value !== 'object' || value === null) return [];
  return Object.keys(value).flatMap((key) => [[...path, key], ...pathsIn(value[key], [...path, key])]);
}

function replace(value, [key, ...rest], other) {
  if (key === undefined) return other;
  if (typeof value !== 'object' || value === null) return value;
  const member = replace(value[key], rest, other);
  return Array.isArray(value) ? Object.assign([...value], { [key]: member }) : { ...value, [key]: member };
}

/** One of the samples, with up to two of its values replaced or left out. It gets much further than noise does. */
export function damaged(samples, values = anyValue) {
  return fc.constantFrom(...samples).chain((sample) => {
    const edit = fc.tuple(fc.constantFrom(...pathsIn(sample)), fc.option(values, { nil: undefined }));
    return fc
      .array(edit, { maxLength: 2, minLength: 1 })
      .map((edits) => edits.reduce((value, [path, other]) => replace(value, path, other), sample));
  });
}
