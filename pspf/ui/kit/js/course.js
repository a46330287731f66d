// The script of an exported page of lessons. A stop is a named setting of a lesson, such as
// "b = 0", and the page holds a recorded run for each.
import {captionOn} from "./caption.js"
import {channelOf} from "./channel.js"
import {embedIn} from "./embed.js"
import {Playback, Slider} from "./playback.js"
import {screenOn} from "./screen.js"
import {Stages} from "./stages.js"

// Undo `_pooled` of lessons/course.py: {$: i} stands for part i, and the last part is all the data.
function unpool(text) {
  const parts = []
  const resolve = (part) => {
    if (part === null || typeof part !== "object") return part
    if (Array.isArray(part)) return part.map(resolve)
    if ("$" in part) return parts[part.$]
    return Object.fromEntries(Object.entries(part).map(([name, value]) => [name, resolve(value)]))
  }
  for (const part of JSON.parse(text)) parts.push(resolve(part))
  return parts.at(-1)
}

const byId = (id) => document.getElementById(id)
const {lessons, screens} = unpool(byId("reel").textContent)
const captions = channelOf("captions")
const cells = new Map()  // each plot's element by its title, made when it is first shown
let lesson = null
let stop = null
// The learner's answer: null before answering, and "" if the page opened on the answer.
let said = null

const viewsNow = () => said === null ? lesson.views_before : lesson.views
// Passes a frame on to the sentence, and to the pictures that are shown.
const relay = {
  publish(shown) {
    captions.publish(shown)
    for (const title of viewsNow()) channelOf(title).publish(shown)
  },
}
const stages = new Stages(byId("stages"), relay, true)
const playback = new Playback(byId("player"), byId("b"), relay, showWords)
const cycleB = new Slider(byId("cycle-b"), "Try b", drawCycle)
const cycleY = new Slider(byId("y"), "Move y", drawCycle)

function cellOf(title) {
  if (!cells.has(title)) {
    const cell = document.querySelector("main").appendChild(document.createElement("div"))
    channelOf(title).go = (step, by) => (lesson.cycle ? stages : playback).deck.go(step, by)
    embedIn(screenOn(channelOf(title), cell, screens.find((screen) => screen.title === title)).figure)
    cells.set(title, cell)
  }
  return cells.get(title)
}

function buttonFor(textContent, onclick) {
  return Object.assign(document.createElement("button"), {textContent, onclick})
}

function drawCycle() {
  stages.load(lesson.cycle.frames[cycleB.place][cycleY.place])
  showWords()
}

// The stop whose button is pressed. If the stops differ only in b, the slider's b decides.
function pressed() {
  if (!lesson.varies_b || stop.is_own) return stop
  const b = (lesson.cycle ? cycleB : playback.b).value
  return lesson.stops.find((other) => !other.is_own && other.b === b)
}

function setHtml(id, html) {
  if (byId(id).html !== html) Object.assign(byId(id), {html, innerHTML: html})
}

function showWords() {
  const withdrawn = stop.withdrawn?.[said === null ? "scene" : "answer"] ?? ""
  setHtml("doubt", withdrawn)
  setHtml("words", said === null ? lesson.asking : lesson.verdicts[said])
  byId("doubt").hidden = byId("restart").hidden = !withdrawn
  byId("words").hidden = byId("explanation").hidden = Boolean(withdrawn)
  byId("choices").hidden = said !== null || Boolean(withdrawn)
  byId("answer").hidden = said === null
  byId("home").hidden = Boolean(withdrawn || lesson.cycle) || playback.deck.step === stop.about
  byId("home").textContent = `These words are about step ${stop.about}. Go back to it`
  byId("stops").childNodes.forEach((button, i) => { button.ariaPressed = lesson.stops[i] === pressed() })
}

function goTo(next, b = next.b) {
  stop = next
  for (const cell of cells.values()) cell.hidden = true
  viewsNow().forEach((title, i) => { Object.assign(cellOf(title), {hidden: false}).style.order = 2 * i })
  document.querySelector("main").style.setProperty("--views", viewsNow().length)
  if (!lesson.cycle) return playback.load(stop.recording, b)
  cycleB.set(lesson.cycle.bs, b)
  drawCycle()
}

function answer(text) {
  said = text
  if (lesson.cycle) stages.standAt(lesson.cycle.telling)
  goTo(lesson.stops.at(-1))
  document.querySelector("aside").scrollTop = 0
  byId("stops").lastChild.focus({preventScroll: true})
}

function openLesson() {
  const number = Math.max(lessons.findIndex(({key}) => `#${key}` === location.hash), 0)
  const next = lessons[number + 1]
  stages.stop()
  playback.deck.pause()
  lesson = lessons[number]
  said = lesson.is_answered ? "" : null
  document.querySelector("aside").scrollTop = 0
  byId("lessons").value = lesson.key
  byId("title").textContent = lesson.title
  byId("choices").replaceChildren(...lesson.choices.map((text) => buttonFor(text, () => answer(text))))
  byId("stops").replaceChildren(...lesson.stops.map((own) => buttonFor(own.name, () => goTo(own))))
  byId("explanation").innerHTML = lesson.explanation
  Object.assign(byId("next"), {hidden: !next, href: `#${next?.key}`, textContent: `Next: ${next?.title}`})
  for (const id of ["stages", "y", "cycle-b"]) byId(id).hidden = !lesson.cycle
  for (const id of ["player", "b"]) byId(id).hidden = Boolean(lesson.cycle)
  document.body.classList.toggle("cycle", Boolean(lesson.cycle))
  if (lesson.cycle) {
    cycleY.set(lesson.cycle.ys, lesson.cycle.y)
    stages.standAt(said === null ? 1 : lesson.cycle.telling)
  }
  goTo(lesson.stops[lesson.start], lesson.b)
}

captionOn(captions, byId("caption"))
byId("lessons").append(...lessons.map(({title, key}) => new Option(title, key)))
byId("lessons").hidden = lessons.length < 2
byId("lessons").onchange = ({target}) => { location.hash = target.value }
byId("home").onclick = () => playback.deck.go(stop.about)
byId("restart").onclick = () => {
  said = null
  goTo(lesson.stops.find((own) => !own.is_own))
}
addEventListener("hashchange", openLesson)
openLesson()
