// The guided calibration's steps. `demo` is what the simulator shows, and fills in. With a real
// radar a size is filled in only once a capture has been made with it.

export const STEPS = [
  {
    name: "Aim",
    text: "Put the sphere on its support. Swing the beam through it in azimuth, and come back to the peak. Do the same in elevation. A sphere off the beam's centre reads as a lower gain, and scatd cannot tell.",
    scene: "sphere",
    numbers: ["range_m"],
    moves: true,
    demo: { text: "The simulator shows a sphere, in the centre of the beam." },
  },
  {
    name: "Background",
    text: "Take the sphere off, leave its support in place, and keep everyone out of the beam. From now until the sky, the antenna must not move.",
    scene: "background",
    capture: { target: "background" },
    numbers: [],
    demo: { text: "The simulator shows the empty support." },
  },
  {
    name: "Sphere",
    text: "Put the sphere back. The range is taken as exact: 5 cm in 10 m is 0.09 dB. Leave it empty to take it from the echo.",
    scene: "sphere",
    capture: { target: "sphere" },
    numbers: ["diameter_m", "range_m"],
    ticks: ["afresh", "accept_gain_change"],
    demo: { text: "The simulator shows a sphere of 0.3048 m. Give 0.1 to see a refusal.", diameter_m: 0.3048 },
  },
  {
    name: "Sign",
    text: "Put a thin metal rod in the sphere's place, broadside to the beam and tilted from upright by about 45°. A positive tilt is clockwise, seen from the antenna. scatd cannot detect the wrong sense.",
    scene: "sign",
    capture: { target: "sign" },
    numbers: ["diameter_m", "length_m", "tilt_deg", "range_m"],
    demo: { text: "The simulator shows this rod.", diameter_m: 0.008, length_m: 0.272, tilt_deg: 45 },
  },
  {
    name: "Verify",
    text: "Put up a sphere of another size, with its centre where the first one's was. It is compared with theory, which catches a wrong diameter.",
    scene: "verify",
    capture: { target: "verify", shape: "sphere" },
    numbers: ["diameter_m", "range_m"],
    demo: { text: "The simulator shows a sphere of 0.2032 m.", diameter_m: 0.2032 },
  },
  {
    name: "Sky",
    text: "Point the antenna at clear sky, away from masts and trees. Terrain is measured against this background. Then point it back at the ground, and finish.",
    scene: "sky",
    capture: { target: "background" },
    numbers: [],
    ticks: ["sky"],
    moves: true,
    demo: { text: "The simulator shows the sky." },
  },
];
