// SDL's event loop, with the dummy driver so that it needs no screen.
// First: tsdc bindgen SDL.h --pkg-config sdl2 --library SDL2 --out SDL2.ts
import { overlay, ref } from "tsdc";
import * as sdl from "./SDL2.ts";

sdl.SDL_SetHint(sdl.SDL_HINT_VIDEODRIVER, "dummy");
if (sdl.SDL_Init(sdl.SDL_INIT_VIDEO) !== 0) throw new Error(`${sdl.SDL_GetError()}`);
const centred = sdl.SDL_WINDOWPOS_CENTERED;
const window = sdl.SDL_CreateWindow("tsdc", centred, centred, 320, 240, sdl.SDL_WINDOW_HIDDEN);

sdl.SDL_SetWindowSize(window, 640, 480);
const keysym = { sym: sdl.SDLK_SPACE };
sdl.SDL_PushEvent(ref(sdl.SDL_Event, { key: { type: sdl.SDL_KEYDOWN, keysym } }));
sdl.SDL_PushEvent(ref(sdl.SDL_Event, { type: sdl.SDL_QUIT }));

const event = overlay(ref(sdl.SDL_Event));
while (sdl.SDL_WaitEvent(event) && event.type !== sdl.SDL_QUIT) {
  if (event.type === sdl.SDL_KEYDOWN) {
    console.log(`${sdl.SDL_GetKeyName(event.key.keysym.sym)} was pressed`);
  } else if (event.type === sdl.SDL_WINDOWEVENT) {
    const { event: kind, data1, data2 } = event.window;
    if (kind === sdl.SDL_WINDOWEVENT_SIZE_CHANGED) console.log(`The size is ${data1} by ${data2}`);
  }
}
sdl.SDL_DestroyWindow(window);
sdl.SDL_Quit();
