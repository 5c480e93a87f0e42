"use strict";
// What the page's parts share. Names enter the page only as text nodes, never as markup.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS(byId("heap-map").namespaceURI, tag), attributes, children);

// For lists too long to pass as arguments.
function fragment(nodes) {
  const result = document.createDocumentFragment();
  for (const node of nodes) result.append(node);
  return result;
}

// A stored column's first cell says whether the rest are indices of texts.
function rowsOf(table) {
  const rows = [];
  for (const [name, index] of Object.entries(table)) {
    const [isText, ...cells] = data.columns[index];
    cells.forEach((cell, row) => {
      (rows[row] ??= { index: row })[name] = isText ? data.texts[cell] : cell;
    });
  }
  return rows;
}

const UNITS = [[2 ** 30, "GiB"], [2 ** 20, "MiB"], [2 ** 10, "KiB"], [1, "B"]];
const unitFor = (bytes) => UNITS.find(([size]) => bytes >= size) ?? UNITS.at(-1);

function byteText(bytes) {
  const [size, unit] = unitFor(bytes);
  return `${(bytes / size).toFixed({ GiB: 2, B: 0 }[unit] ?? 1)} ${unit}`;
}
const exactBytes = (bytes) =>
  byteText(bytes) + (bytes >= 1024 ? ` (${bytes.toLocaleString("en")} bytes)` : "");
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

function listed(words, most = 6) {
  const rest = words.length > most ? ` and ${words.length - most} more` : "";
  return words.slice(0, most).join(", ") + rest;
}

const ruler = document.createElement("canvas").getContext("2d");

// As much of a name as fits, or nothing. A path loses its first parts, and a word its middle.
function fitted(name, room, fontSize = 11) {
  if (room < fontSize) return "";
  ruler.font = `${fontSize}px system-ui, sans-serif`;
  const fits = (text) => ruler.measureText(text).width <= room;
  if (fits(name)) return name;
  const tails = [...name.matchAll(/[./](?=\D)/g)].map((match) => name.slice(match.index + 1));
  const tail = tails.find((text) => fits(`…${text}`));
  if (tail) return `…${tail}`;
  const characters = [...(tails.at(-1) ?? name)];
  for (let kept = Math.min(characters.length - 1, Math.floor(room / 4)); kept >= 8; kept--) {
    const head = (kept + 1) >> 1;
    const text = `${characters.slice(0, head).join("")}…${characters.slice(head - kept).join("")}`;
    if (fits(text)) return text;
  }
  return "";
}
