// The renderer. `h` describes an element, and `draw` makes the document match a description with the fewest changes.
//
// A child is the same child for as long as it has the same `key`, or with no key the same place among its siblings.
// Its element then stays, and so do the focus, a selection and a tap in it. A false or null child keeps its place.
// Elements are made from nodes and text and never from markup, so names from the network stay text.

/** These change as a control is used, so they are compared with the element and not with the last description. */
const LIVE = ["value", "checked", "selectedIndex"];
const SVG = "http://www.w3.org/2000/svg";
/** @type {WeakMap<EventTarget, Props>} */
const latestProps = new WeakMap();

export class Description {
  /** @param {string} tag @param {Props} props @param {View[]} children */
  constructor(tag, props, children) {
    this.tag = tag;
    this.props = props;
    this.children = children;
  }
}

/** `h("p.note", { onclick }, "text", child)` @param {string} selector @param {...(View | Props)} rest */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const props = /** @type {Props} */ (rest[0]?.constructor === Object ? rest.shift() : {});
  const classNames = classes.filter(Boolean).join(" ") || null;
  return new Description(tag, { ...props, class: classNames }, /** @type {View[]} */ (rest));
}

/**
 * A child that shows nothing. It calls `start` once it is in the document, and again whenever `key` changes. The signal
 * aborts when the key changes or the child goes.
 * @param {string | number} key @param {(signal: AbortSignal, parent: any) => unknown} start
 */
export const during = (key, start) => new Description("#effect", { key, start }, []);

/** @typedef {{ node: any, last?: Description, children: Map<string, Drawn>, life?: AbortController }} Drawn */

/** Gives a function that draws into `root`. @param {HTMLElement} root @param {() => void} afterEvent */
export function renderer(root, afterEvent) {
  /** @type {Drawn} */
  const top = { node: root, children: new Map() };
  /** @type {(() => void)[]} */
  const afterDrawing = [];

  /** @param {Drawn} parent @param {View[]} views */
  function drawChildren(parent, views) {
    const wanted = byKey(views);
    for (const key of parent.children.keys()) if (!wanted.has(key)) remove(parent, key);
    let next = parent.node.firstChild;
    for (const [key, description] of wanted) {
      if (!parent.children.has(key)) parent.children.set(key, create(description, parent));
      const child = parent.children.get(key);
      if (child.last !== description) patch(child, description);
      // An element that is moved loses the focus, so the others move around that one.
      if (child.node === next || child.node.contains(document.activeElement)) next = child.node.nextSibling;
      else parent.node.insertBefore(child.node, next);
    }
  }

  /** @param {Description} description @param {Drawn} parent @returns {Drawn} */
  function create({ tag, props }, parent) {
    const children = new Map();
    if (tag === "svg" || tag === "path") return { node: document.createElementNS(SVG, tag), children };
    if (!tag.startsWith("#")) return { node: document.createElement(tag), children };
    const life = props.start && new AbortController();
    if (life) afterDrawing.push(() => props.start(life.signal, parent.node));
    return { node: new Text(), children, life };
  }

  /** The focus passes to the nearest box that takes it. @param {Drawn} parent @param {string} key */
  function remove(parent, key) {
    const child = parent.children.get(key);
    const heir = child.node.contains(document.activeElement) && parent.node.closest("[tabindex]");
    if (heir) afterDrawing.unshift(() => heir.focus({ preventScroll: true }));
    endEffects(child);
    child.node.remove();
    parent.children.delete(key);
  }

  /** @param {Drawn} drawn @param {Description} description */
  function patch(drawn, description) {
    const { node } = drawn;
    const { tag, props, children } = description;
    const before = drawn.last?.props ?? {};
    drawn.last = description;
    if (tag === "#text" && props.text !== before.text) node.data = props.text;
    if (tag.startsWith("#")) return;
    latestProps.set(node, props);
    for (const name in { ...before, ...props }) {
      if (name === "key" || LIVE.includes(name) || props[name] === before[name]) continue;
      if (!name.startsWith("on")) setAttribute(node, name, props[name]);
      else if (!before[name]) node.addEventListener(name.slice(2), dispatch);
    }
    drawChildren(drawn, children);
    for (const name of LIVE) if (name in props && String(node[name]) !== String(props[name])) node[name] = props[name];
  }

  /** A handler changes the store, at once or by the time that its promise settles. @param {Event} event */
  function dispatch(event) {
    const result = latestProps.get(event.currentTarget)[`on${event.type}`]?.(event);
    afterEvent();
    if (result instanceof Promise) result.finally(afterEvent);
  }

  return (/** @type {View} */ view) => {
    drawChildren(top, [view]);
    for (const task of afterDrawing.splice(0)) task();
  };
}

/** @param {View[]} views @param {Map<string, Description>} found */
function byKey(views, within = "", found = new Map()) {
  for (const [place, view] of views.entries()) {
    if (Array.isArray(view)) byKey(view, `${within}${place}/`, found);
    else if (view) {
      const child = view instanceof Description ? view : new Description("#text", { text: view }, []);
      let key = `${within}${child.tag} ${child.props.key === undefined ? place : `=${child.props.key}`}`;
      if (found.has(key)) key += ` ${place}`;
      found.set(key, child);
    }
  }
  return found;
}

/** @param {Drawn} drawn */
function endEffects({ life, children }) {
  life?.abort();
  children.forEach(endEffects);
}

/** @param {HTMLElement} element @param {string} name @param {any} value */
function setAttribute(element, name, value) {
  const isFlag = typeof value === "boolean" && !name.startsWith("aria-");
  if (name.startsWith("--")) element.style.setProperty(name, value);
  else if (isFlag || value == null) element.toggleAttribute(name, Boolean(value));
  else element.setAttribute(name, value);
}
