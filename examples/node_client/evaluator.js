// Sizes a cantilever beam through a mao server, knowing nothing of mao but its .proto files.
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { parseArgs, promisify } from "node:util";

import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const MATERIALS = [
  { name: "steel", density: 7850, modulus: 210e9, strength: 355e6, price: 1.2 },
  { name: "aluminium", density: 2700, modulus: 69e9, strength: 240e6, price: 4.5 },
  { name: "titanium", density: 4430, modulus: 114e9, strength: 880e6, price: 30 },
];
const LENGTH = 1;
const LOAD = 2000;
const STOCK_WIDTHS = [10, 12, 15, 20, 25, 30, 40, 50, 60];
// Revision 2 of the protocol has ordinals, inactive variables, limits and kept outputs.
const REVISION = 2;

const texts = (values) => ({ values: values.map((text) => ({ text })) });
const DEFINITION = {
  variables: [
    { name: "width", ordinal: { values: STOCK_WIDTHS.map((integer) => ({ integer })) } },
    { name: "height", real: { low: 20, high: 120 } },
    { name: "material", choice: texts(MATERIALS.map(({ name }) => name)) },
    { name: "section", choice: texts(["solid", "tube"]) },
    { name: "wall", real: { low: 1, high: 6, step: 0.5 }, when: "section == tube" },
  ],
  objectives: [{ name: "mass" }, { name: "cost" }, { name: "stiffness", maximize: true }],
  constraints: ["safety"],
  limits: [{ name: "safety", min: 1.5 }],
  inputConstraints: ["2 * wall < width"],
  units: { width: "mm", height: "mm", wall: "mm", mass: "kg", stiffness: "N/mm" },
};

/** One design to its objectives, its constraints and the bending stress in MPa. */
function simulate({ width, height, material, section, wall }) {
  const { density, modulus, strength, price } = MATERIALS.find(({ name }) => name === material);
  const hole = section === "tube" ? [width - 2 * wall, height - 2 * wall] : [0, 0];
  const area = (width * height - hole[0] * hole[1]) / 1e6;
  const inertia = (width * height ** 3 - hole[0] * hole[1] ** 3) / 12 / 1e12;
  const mass = density * area * LENGTH;
  const newtonsPerMm = (3 * modulus * inertia) / LENGTH ** 3 / 1000;
  const stress = (LOAD * LENGTH * (height / 2000)) / inertia;
  return {
    objectives: [mass, mass * price, newtonsPerMm],
    constraints: [strength / stress],
    stress: stress / 1e6,
  };
}

/** A row of variables by name. A text stands there as its index, and an inactive one as NaN. */
function toDesign(row) {
  const entries = DEFINITION.variables.map(({ name, choice, ordinal }, column) => {
    const number = row[column];
    const listed = (choice ?? ordinal)?.values[number];
    const value = choice ? Object.values(listed ?? {})[0] : (listed?.text ?? number);
    return Number.isNaN(number) ? [] : [[name, value]];
  });
  return Object.fromEntries(entries.flat());
}

function toMatrix(rows) {
  const values = rows.flat();
  const data = Buffer.alloc(8 * values.length);
  values.forEach((value, index) => data.writeDoubleLE(value, 8 * index));
  return { rows: rows.length, columns: rows[0].length, data };
}

function fromMatrix({ rows, columns, data }) {
  return Array.from({ length: rows }, (_, row) =>
    Array.from({ length: columns }, (_, column) => data.readDoubleLE(8 * (row * columns + column))),
  );
}

function connect(address) {
  const includeDirs = [fileURLToPath(new URL("../../proto", import.meta.url))];
  const options = { includeDirs, longs: Number, defaults: true };
  const { mao } = grpc.loadPackageDefinition(protoLoader.loadSync("mao/v1/study.proto", options));
  return new mao.v1.StudyService(address, grpc.credentials.createInsecure(), {
    "grpc.enable_http_proxy": 0,
    "grpc.max_reconnect_backoff_ms": 1000,
  });
}

/** Every call is safe to repeat, so one that meets a restarting server is sent again. */
async function call(service, method, request, retries = 60) {
  try {
    return await promisify(service[method]).call(service, request, { deadline: Date.now() + 60e3 });
  } catch (error) {
    if (error.code !== grpc.status.UNAVAILABLE || retries === 0) throw error;
    await sleep(1000);
    return call(service, method, request, retries - 1);
  }
}

async function evaluate(service, study) {
  const worker = `node:${randomUUID()}`;
  while (!(await call(service, "getStatus", { study })).status.finished) {
    const request = { study, count: 10, requestId: randomUUID(), worker };
    const { ids, x } = await call(service, "ask", request);
    if (ids.length === 0) {
      // Other workers hold the last candidates, which come back if their leases run out.
      await sleep(200);
      continue;
    }
    const results = fromMatrix(x).map(toDesign).map(simulate);
    const objectives = toMatrix(results.map((result) => result.objectives));
    const constraints = toMatrix(results.map((result) => result.constraints));
    const outputs = [{ name: "stress", reals: results.map((result) => result.stress) }];
    await call(service, "tell", { study, ids, objectives, constraints, outputs });
  }
}

async function showFront(service, study) {
  const designs = {};
  for await (const part of service.readTrials({ study, front: { size: 8 } })) {
    const objectives = fromMatrix(part.objectives);
    const round = (value) => (typeof value === "number" ? Number(value.toPrecision(4)) : value);
    fromMatrix(part.x).forEach((x, row) => {
      const [mass, cost, stiffness] = objectives[row];
      const columns = Object.entries({ ...toDesign(x), mass, cost, stiffness });
      designs[part.ids[row]] = Object.fromEntries(columns.map(([k, value]) => [k, round(value)]));
    });
  }
  const columns = [...DEFINITION.variables, ...DEFINITION.objectives].map(({ name }) => name);
  console.table(designs, columns);
}

async function main() {
  const { server, name, budget } = parseArgs({
    options: {
      server: { type: "string", default: process.env.MAO_SERVER || "localhost:50051" },
      name: { type: "string", default: "beam" },
      budget: { type: "string", default: "2000" },
    },
  }).values;
  if (!/^\d+$/.test(budget)) throw new Error(`--budget: expected a whole number, got ${budget}`);
  const service = connect(server);
  try {
    // An older server would drop the parts of the definition that it does not know.
    if ((await call(service, "getServer", {}, 2)).revision < REVISION) {
      throw new Error(`the server at ${server} needs an upgrade for this study`);
    }
    const request = { name, definition: { ...DEFINITION, budget }, revision: REVISION };
    const key = { ...(await call(service, "createStudy", request)).study.key, revision: REVISION };
    await evaluate(service, key);
    await showFront(service, key);
  } catch (error) {
    if (error.code !== grpc.status.UNAVAILABLE) throw error;
    throw new Error(`no mao server answers at ${server}: start one with \`mao-cli serve\``);
  } finally {
    service.close();
  }
}

main().catch((error) => {
  console.error(`error: ${error.details ?? error.message}`);
  process.exitCode = 1;
});
