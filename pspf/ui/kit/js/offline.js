// The script of an exported run, whose frames are all in the page.
import {captionOn} from "./caption.js"
import {channelOf} from "./channel.js"
import {embedIn} from "./embed.js"
import {Playback} from "./playback.js"
import {screenOn} from "./screen.js"

const recording = JSON.parse(document.getElementById("reel").textContent)
const channel = channelOf("export")
const playback = new Playback(document.getElementById("player"), document.getElementById("b"), channel)

captionOn(channel, document.getElementById("caption"))
for (const options of recording.screens) {
  const cell = document.querySelector("main").appendChild(document.createElement("div"))
  embedIn(screenOn(channel, cell, options).figure)
}
channel.go = (step, by) => playback.deck.go(step, by)
playback.load(recording, recording.b)
