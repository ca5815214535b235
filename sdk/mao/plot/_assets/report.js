// The report's entry point: everything it shows is in the file.

import { byId } from "./dom.js";
import { decodeBase64, readPacket } from "./results.js";
import { StudyPage } from "./study.js";

const saved = readPacket(decodeBase64(byId("packet").textContent));
const savedPage = new StudyPage(saved);
savedPage.setFront(saved.front);
savedPage.setHistory(saved.history);
savedPage.setExplanation(saved.explanation);
byId("home").removeAttribute("href");
byId("connection").textContent = `Report of ${new Date(saved.now * 1000).toLocaleString()}`;
