#!/usr/bin/env node
import { main } from './main.ts';

const args = process.argv.slice(2);
void main(args[0] === '--version' || args[0] === '-V' ? args : ['reconcile', ...args]);
