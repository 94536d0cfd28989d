// The search box. Words reach the page as text nodes only, never as markup.
"use strict";

const MOST_WORDS = 40;
// A word is [spelling, count, subtag, percent, subtag, percent, ...].
const { subsymbols, words } = JSON.parse(document.getElementById("data").textContent);
const fold = (text) => text.normalize("NFC").toLowerCase();
const folded = words.map(([word]) => fold(word));
const box = document.getElementById("search");

function element(name, ...children) {
  const made = document.createElement(name);
  made.append(...children);
  return made;
}

function subsymbolLink(number, note = "") {
  const link = element("a", subsymbols[number], " ", element("small", note));
  link.href = `#u${number}`;
  return link;
}

function wordEntry([word, count, ...uses]) {
  const entry = element("p", element("b", element("bdi", word)), " ", element("small", `×${count}`), element("br"));
  for (let i = 0; i < uses.length; i += 2) entry.append(subsymbolLink(uses[i], `${uses[i + 1]}%`));
  return entry;
}

// The word itself, then words that start with it, then words that hold it; each by frequency.
function matchingWords(query) {
  const ranks = [[], [], []];
  folded.forEach((word, number) => {
    const at = word.indexOf(query);
    if (at >= 0) ranks[word === query ? 0 : at === 0 ? 1 : 2].push(words[number]);
  });
  return ranks.flat().slice(0, MOST_WORDS);
}

function filterSymbols(query) {
  for (const group of document.querySelectorAll(".symbols")) {
    const links = [...group.querySelectorAll("a")];
    for (const link of links) link.hidden = !fold(link.firstChild.textContent).includes(query);
    group.hidden = links.every((link) => link.hidden);
  }
}

function search() {
  const query = fold(box.value.trim());
  filterSymbols(query);
  const results = [];
  if (query) {
    const named = subsymbols.findIndex((name) => fold(name) === query);
    if (named >= 0) results.push(element("h3", "Subsymbol"), subsymbolLink(named));
    const found = matchingWords(query).map(wordEntry);
    results.push(element("h3", "Words"), ...(found.length ? found : [element("p", "None.")]));
  }
  document.getElementById("words").replaceChildren(...results);
}

box.addEventListener("input", search);
search();
