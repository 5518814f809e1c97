import { render } from 'preact';
import { App } from './app.tsx';
import { followAddress } from './client/route.ts';
import { applyTheme } from './client/theme.ts';

applyTheme();
followAddress();
render(<App />, document.body);
