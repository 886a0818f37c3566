// Plays `film`, which animation.rs writes just above this script.
const SECONDS = 15;
const [canvas, button, slider, readout] = ["film", "play", "moment", "readout"].map((id) => document.getElementById(id));
const zoom = 1400 / Math.max(...film.size);
const map = document.createElement("canvas");
const atlas = new Image();
const last = film.moments.length - 1;
let painted = { frames: 0, tiles: 0 };
let timer = null;

// Brings the map up to a moment. Frames paint over each other, so going back starts afresh.
function paintMap(moment) {
  const context = map.getContext("2d");
  const { cells, pixels, columns } = film.tile;
  context.imageSmoothingEnabled = false;
  if (painted.frames > 0 && film.frames[painted.frames - 1].moment > moment) {
    context.clearRect(0, 0, map.width, map.height);
    painted = { frames: 0, tiles: 0 };
  }
  for (; film.frames[painted.frames]?.moment <= moment; painted.frames++) {
    for (const [x, y] of film.frames[painted.frames].tiles) {
      const [left, top, right, bottom] = [x, y, x + cells, y + cells].map((at) => Math.round(at * zoom));
      const [column, row] = [painted.tiles % columns, Math.floor(painted.tiles / columns)];
      context.drawImage(atlas, column * pixels, row * pixels, pixels, pixels, left, top, right - left, bottom - top);
      painted.tiles++;
    }
  }
}

function show(moment) {
  const context = canvas.getContext("2d");
  const [x, y, distance, sigma, siren] = film.moments[moment];
  paintMap(moment);
  context.clearRect(0, 0, canvas.width, canvas.height);
  context.drawImage(map, 0, 0);
  Object.assign(context, { strokeStyle: "#fff", lineWidth: 2, lineJoin: "round" });
  context.beginPath();
  film.moments.slice(0, moment + 1).forEach(([x, y]) => context.lineTo(x * zoom, y * zoom));
  context.stroke();
  for (const [radius, colour] of [[(2 * sigma * zoom) / film.cellSize, "#ffffff55"], [7, "#11161e"]]) {
    context.fillStyle = colour;
    context.beginPath();
    context.arc(x * zoom, y * zoom, radius, 0, 2 * Math.PI);
    context.fill();
    context.stroke();
  }
  slider.value = moment;
  readout.textContent = `${distance.toFixed(1)} m · SiREn ${siren} · sigma ${sigma.toFixed(2)} m`;
}

function pause() {
  clearInterval(timer);
  timer = null;
  button.textContent = "Play";
}

function play() {
  const [from, began] = [Number(slider.value) % Math.max(last, 1), performance.now()];
  button.textContent = "Pause";
  timer = setInterval(() => {
    const moment = Math.min(last, from + Math.floor(((performance.now() - began) / 1000 / SECONDS) * last));
    show(moment);
    if (moment === last) pause();
  }, 33);
}

for (const sheet of [canvas, map]) [sheet.width, sheet.height] = film.size.map((cells) => Math.ceil(cells * zoom));
slider.max = last;
atlas.onload = () => {
  button.onclick = () => (timer ? pause() : play());
  slider.oninput = () => {
    pause();
    show(Number(slider.value));
  };
  show(Math.floor(last / 3));
};
atlas.src = film.atlas;
