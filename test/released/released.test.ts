// What the releases promised, checked on the packed package. Add to these lists, but change no entry: a
// failure here means that somebody's program breaks. They are one test file so that the package is built once.
import './interface.ts';
import './settings.ts';
import './errors.ts';
import './spans.ts';
import './commands.ts';
import './check.ts';
import './browser.ts';
import './data-folder.ts';
import './rules.ts';
import './check-rules.ts';
import './token.ts';
