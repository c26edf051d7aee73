import { chromium } from 'playwright-core';
import { findExecutable } from '../../cli/executable.ts';

const executablePath = findExecutable('CHROMIUM_BIN', ['chromium', 'chromium-browser', 'google-chrome']);
const MISSING = 'Chromium was not found: put it on PATH, or name it in CHROMIUM_BIN.';

// A pipeline that lost its browser must not go green by skipping.
if (!executablePath && process.env.CI) throw new Error(MISSING);

export const hasChromium = executablePath !== undefined;

const DISABLED_FEATURES = [
  // Each new page would render two pop-ups for its address bar, which takes a second.
  'WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,SpareRendererForSitePerProcess',
  // Playwright's own, since our flag replaces its flag.
  'AvoidUnnecessaryBeforeUnloadCheckSync,AvoidCorsURLLoaderRestartOnRedirect,DestroyProfileOnBrowserClose',
  'HttpsUpgrades,HttpsFirstBalancedModeAutoEnable,PaintHolding,ThirdPartyStoragePartitioning',
  'AimEnabled,LensOverlay,MediaRouter,NetworkTimeServiceQuerying,OptimizationHints,PreconnectToSearch',
];
const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  `--disable-features=${DISABLED_FEATURES.join()}`,
  // No feature that a later Chromium adds can call home.
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
];

export function launchChromium() {
  if (!executablePath) throw new Error(MISSING);
  return chromium.launch({ executablePath, args: FLAGS });
}
