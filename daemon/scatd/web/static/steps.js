// The guided calibration's steps. `demo` is what the simulator shows, and fills in; with a real
// radar no size is ever filled in, since a wrong one would pass unnoticed.

export const LABELS = {
  range_m: "Range to its centre, m",
  diameter_m: "Diameter, m",
  length_m: "Length, m",
  tilt_deg: "Tilt from v towards h, °",
  afresh: "The antenna or feed was changed",
  accept_gain_change: "The gain was changed",
};

export const STEPS = [
  {
    name: "Background",
    text: "Let the radar warm up. Take the target off its support, leave the support in place, and keep everyone out of the beam.",
    scene: "background",
    capture: { target: "background" },
    numbers: [],
    demo: { text: "The simulator shows the empty support." },
  },
  {
    name: "Aim",
    text: "Put the sphere on its support. Swing the antenna slowly through the sphere in azimuth, and come back to the peak. Do the same in elevation. A sphere off the beam's centre reads as a lower gain, and scatd cannot tell.",
    scene: "sphere",
    numbers: ["range_m"],
    demo: { text: "The simulator shows a sphere, in the centre of the beam." },
  },
  {
    name: "Sphere",
    text: "Keep the sphere and the antenna still. The range is taken as exact: 5 cm in 10 m is 0.09 dB. Leave it empty to take it from the echo.",
    scene: "sphere",
    capture: { target: "sphere" },
    numbers: ["diameter_m", "range_m"],
    ticks: ["afresh", "accept_gain_change"],
    demo: { text: "The simulator shows a sphere of 0.3048 m. Give 0.1 to see a refusal.", diameter_m: 0.3048 },
  },
  {
    name: "Sign",
    text: "Put a thin metal rod in the sphere's place, broadside to the beam and tilted by about 45°. Mind the sense of the tilt: scatd cannot detect a wrong one.",
    scene: "sign",
    capture: { target: "sign" },
    numbers: ["diameter_m", "length_m", "tilt_deg", "range_m"],
    demo: { text: "The simulator shows this rod.", diameter_m: 0.008, length_m: 0.272, tilt_deg: 45 },
  },
  {
    name: "Verify",
    text: "Put up a sphere of another size, and aim at it. It is compared with theory: only this can catch a wrong diameter or a poor aim.",
    scene: "verify",
    capture: { target: "verify", shape: "sphere" },
    numbers: ["diameter_m", "range_m"],
    demo: { text: "The simulator shows a sphere of 0.2032 m.", diameter_m: 0.2032 },
  },
];
