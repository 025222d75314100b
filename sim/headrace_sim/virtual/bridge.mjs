// The virtual board's main thread: MicroPython, its REPL and its files.
// port.mjs runs beside it and does all the talking, so that a busy interpreter can be stopped.

import { Worker } from "node:worker_threads";
import { copyIn, copyOut, start } from "./interpreter.mjs";

const [CTRL_B, CTRL_C, CTRL_D, NEWLINE] = [2, 3, 4, 10];
const PASTE_REQUEST = "\x05A\x01";
const PASTE_WINDOW = 0x4000;
const SAVE_EVERY_MS = 1000;

const options = JSON.parse(process.argv[2]);
const progress = new Int32Array(new SharedArrayBuffer(4)); // the last piece of input dealt with
const port = new Worker(new URL("./port.mjs", import.meta.url), {
  workerData: { host: options.host, port: options.port, progress },
});

let printed = [];
let client = 0; // whose input was last: nobody else is sent the output
let toSwallow = 0;
let toHurry = 0;
let resetWanted = null;

function flush() {
  if (printed.length) port.postMessage({ serial: Uint8Array.from(printed), client });
  printed = [];
}

function print(byte) {
  if (toSwallow > 0) toSwallow -= 1;
  else if (printed.push(byte) >= 4096 || byte === NEWLINE || toHurry-- > 0) flush();
}

const mp = await start(options.micropython, print);
for (const [name, folder] of Object.entries(options.packages)) {
  copyIn(mp.FS, folder, `/lib/${name}`);
}
mp.FS.mkdir("/flash");
if (options.files) copyIn(mp.FS, options.files, "/flash");

const never = new Int32Array(new SharedArrayBuffer(4));
mp.registerJsModule("_bridge", {
  pause(ms) {
    flush();
    if (options.speed > 0) Atomics.wait(never, 0, 0, ms / options.speed);
  },
  reset(hard) {
    resetWanted = { hard };
  },
});
const guest = mp.pyimport("headrace_sim.virtual.guest");

// port.mjs calls this in the middle of whatever is running.
globalThis.interrupt = (piece) => {
  const running = mp._module._mp_hal_get_interrupt_char() === CTRL_C;
  if (!running || Atomics.load(progress, 0) >= piece) return false;
  mp._module._mp_sched_keyboard_interrupt();
  return true;
};

function resetIfWanted() {
  if (!resetWanted) return;
  const { hard } = resetWanted;
  resetWanted = null;
  if (!hard) printed.push(...Buffer.from("MPY: soft reboot\r\n"));
  guest.restart(hard);
  while (resetWanted) {
    const again = resetWanted; // which boot.py itself has asked for
    resetWanted = null;
    guest.restart(again.hard);
  }
  if (hard) {
    toSwallow = Infinity;
    mp.replInit();
    toSwallow = 0;
    mp.replProcessChar(CTRL_B);
  } else mp.replInit();
}

function type(byte) {
  if (byte === CTRL_D) toHurry = "OK".length; // which comes before code that may run for long
  if (mp.replProcessChar(byte)) resetWanted ??= { hard: false };
  resetIfWanted();
}

// This build's raw-paste mode would block on standard input, so the bridge speaks it instead,
// and types what was pasted into the plain raw REPL.
let recent = "";
let pasted = null;

function receive(byte) {
  if (pasted === null) {
    recent = (recent + String.fromCharCode(byte)).slice(-PASTE_REQUEST.length);
    if (recent !== PASTE_REQUEST) return type(byte);
    type(CTRL_C);
    pasted = [];
    printed.push(...Buffer.from("R\x01"), PASTE_WINDOW & 0xff, PASTE_WINDOW >> 8);
  } else if (byte === CTRL_D) {
    const code = [...pasted, NEWLINE];
    pasted = null;
    printed.push(CTRL_D);
    flush();
    code.forEach(type);
    toSwallow = "OK".length;
    type(CTRL_D);
  } else if (pasted.push(byte) % PASTE_WINDOW === 0) printed.push(1);
}

function save() {
  if (options.files) copyOut(mp.FS, "/flash", options.files);
}

port.on("message", (message) => {
  if (message.serial) {
    client = message.client;
    message.serial.forEach(receive);
    Atomics.store(progress, 0, message.piece);
  } else if (message.request) {
    const reply = guest.handle(message.request);
    resetIfWanted();
    port.postMessage({ reply });
  } else if (message.hungUp) {
    pasted = null;
    save();
  } else if (message.stop) {
    save();
    process.exit(0);
  }
  flush();
});
setInterval(save, SAVE_EVERY_MS);
port.postMessage({ ready: true });
