// The text that a reader cannot read in full: cut off, under other text, or broken within a short word.
() => {
  const faults = [], lines = [], width = document.documentElement.clientWidth;
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  if (document.documentElement.scrollWidth > width) faults.push("the page is too wide");
  while (walker.nextNode()) {
    const node = walker.currentNode, text = node.data.trim().slice(0, 40), owner = node.parentElement;
    if (!text || !owner.checkVisibility({ visibilityProperty: true, opacityProperty: true })) continue;
    const range = document.createRange();
    for (const word of owner.matches("th, td") ? node.data.matchAll(/(?<!\S)[\w.,%]{2,12}(?!\S)/g) : []) {
      range.setStart(node, word.index);
      range.setEnd(node, word.index + word[0].length);
      if (range.getClientRects().length > 1) faults.push(`broken: ${word[0]}`);
    }
    range.selectNodeContents(node);
    for (const box of range.getClientRects()) {
      // A line's box is taller than its letters.
      const line = { text, node, left: box.left + 1, right: box.right - 1,
                     top: box.top + box.height / 5, bottom: box.bottom - box.height / 5 };
      if (line.left >= line.right) continue;
      lines.push(line);
      if (line.left < 0 || line.right > width || line.top + scrollY < 0) faults.push(`cut off: ${text}`);
      for (let above = owner; above !== document.body; above = above.parentElement) {
        const frame = above.getBoundingClientRect();
        const isOut = line.left < frame.left || line.right > frame.right
          || line.top < frame.top || line.bottom > frame.bottom;
        if (isOut && getComputedStyle(above).overflow !== "visible") faults.push(`cut off: ${text}`);
      }
    }
  }
  lines.sort((a, b) => a.top - b.top);
  lines.forEach((one, number) => {
    for (let next = number + 1; next < lines.length && lines[next].top < one.bottom; next++) {
      const other = lines[next];
      if (one.node !== other.node && one.left < other.right && other.left < one.right)
        faults.push(`overlap: ${one.text} | ${other.text}`);
    }
  });
  return [...new Set(faults)];
}
