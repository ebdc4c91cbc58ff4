// Handing a file to the browser.

const FILE_KEPT_FOR = 60000;

/** Puts it in the browser's downloads. @param {Blob} file @param {string} name */
export function saveAs(file, name) {
  const href = URL.createObjectURL(file);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), FILE_KEPT_FOR);
}
