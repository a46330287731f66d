// The script of the exported Bandwidth tab, whose plots are fixed.
import {embedIn} from "./embed.js"
import {Figure} from "./figure/figure.js"

const last = document.querySelector("main > section")
for (const {sketch, ...options} of JSON.parse(document.getElementById("reel").textContent)) {
  const figure = new Figure(last.parentNode.insertBefore(document.createElement("div"), last), options)
  figure.show(sketch)
  embedIn(figure)
}
