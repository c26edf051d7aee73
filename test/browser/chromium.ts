import { chromium } from 'playwright-core';
import { findExecutable } from '../../cli/executable.ts';

const executablePath = findExecutable('CHROMIUM_BIN', ['chromium', 'chromium-browser', 'google-chrome']);
const MISSING = 'Chromium was not found: put it on PATH, or name it in CHROMIUM_BIN.';

// A pipeline that lost its browser must not go green by skipping.
if (!executablePath && process.env.CI) throw new Error(MISSING);

export const hasChromium = executablePath !== undefined;

export function launchChromium() {
  if (!executablePath) throw new Error(MISSING);
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
}
