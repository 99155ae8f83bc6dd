// Reads the scene that packing.py wrote. A sheet is an object of columns.

const ARRAY_TYPES = { bool: Uint8Array, uint8: Uint8Array, int32: Int32Array, float64: Float64Array };

async function unpackScene(text) {
  const binary = atob(text);
  const packed = new Uint8Array(binary.length);
  for (let at = 0; at < packed.length; at++) packed[at] = binary.charCodeAt(at);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const end = bytes.indexOf(0);
  const arrays = bytes.subarray(end + 1);
  const header = new TextDecoder().decode(bytes.subarray(0, end));
  return JSON.parse(header, (_, value) => (value?.dtype ? unpackArray(value, arrays) : value));
}

function unpackArray({ dtype, start, count }, arrays) {
  const array = new ARRAY_TYPES[dtype](count);
  const bytes = new Uint8Array(array.buffer);
  const size = array.BYTES_PER_ELEMENT;
  for (let plane = 0; plane < size; plane++) {
    for (let row = 0; row < count; row++) bytes[row * size + plane] = arrays[start + plane * count + row];
  }
  return array;
}

function labelOf(sheet, row) {
  return sheet.name?.[row] || sheet.id[row];
}

// A place is {kind, row}, and this is the sheet that has its row.
function sheetOf({ scene, layer }, kind) {
  return { site: layer.sites, candidate: scene.candidates, demand: scene.demand }[kind];
}

// The first place with that name or ID, or else the first that has the text in one.
function findPlace(state, text) {
  const wanted = text.trim().toLowerCase();
  if (!wanted) return null;
  for (const matches of [(own) => own.toLowerCase() === wanted, (own) => own.toLowerCase().includes(wanted)]) {
    for (const kind of ["site", "demand", "candidate"]) {
      const sheet = sheetOf(state, kind);
      const row = sheet ? sheet.id.findIndex((id, at) => matches(id) || matches(labelOf(sheet, at))) : -1;
      if (row >= 0) return { kind, row };
    }
  }
  return null;
}
