const VARIABLES = {
  agent: ['id', 'name'],
  run: ['id', 'workspace', 'continuation'],
  job: ['id'],
  issue: ['name', 'title', 'description', 'status', 'priority'],
  wake: ['source', 'reason', 'detail'],
  runSpec: ['objective'],
} as const;

/** A value for every variable; the empty string where a run has none, such as no issue. */
export type TemplateValues = {
  [Group in keyof typeof VARIABLES]: Record<(typeof VARIABLES)[Group][number], string>;
};

export const TEMPLATE_VARIABLES: readonly string[] = Object.entries(VARIABLES).flatMap(([group, fields]) =>
  fields.map((field) => `${group}.${field}`),
);

/** Braces round anything but a name, such as JSON, are plain text. So is `\{{name}}`, less its backslash. */
const PLACEHOLDER = /(\\?)\{\{\s*([A-Za-z_][\w.-]*)\s*\}\}/g;

/** Fills in the variables in one pass, so that a value which looks like a template stays text. */
export function renderTemplate(template: string, values: TemplateValues): string {
  const groups: Record<string, Record<string, string>> = values;
  return template.replace(PLACEHOLDER, (placeholder, backslash: string, variable: string) => {
    if (backslash) return placeholder.slice(1);
    if (!TEMPLATE_VARIABLES.includes(variable)) return placeholder;
    const [group = '', field = ''] = variable.split('.');
    return groups[group]?.[field] ?? '';
  });
}

export function unknownVariables(template: string): string[] {
  const used = [...template.matchAll(PLACEHOLDER)].flatMap(([, backslash, variable]) =>
    backslash || variable === undefined ? [] : [variable],
  );
  return [...new Set(used)].filter((variable) => !TEMPLATE_VARIABLES.includes(variable));
}
