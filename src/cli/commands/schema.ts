import { jsonSchema } from '../../../specs/json-schema.ts';
import { printJson } from '../output.ts';

export async function run(): Promise<number> {
  printJson(jsonSchema());
  return 0;
}
