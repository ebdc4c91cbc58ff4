// The page is one function of one store, drawn again after every change. The folders: `state` holds the store and all
// that changes it, `views` the tabs and the frame around them, and `components` what they share.

import { renderer } from "./render.js";
import { currentPath } from "./state/places.js";
import { follow } from "./state/status.js";
import { drawWith, redraw, store, update } from "./state/store.js";
import { frame } from "./views/frame.js";

function followAddress() {
  const [view, ...path] = currentPath();
  update({ route: { view, path, visit: store.route.visit + 1, isNew: !history.state?.visit } });
}

const draw = renderer(document.body, redraw);
drawWith(() => draw(frame()));
addEventListener("hashchange", followAddress);
addEventListener("storage", redraw);
followAddress();
follow();
