// The page for one day: each participant's part gets its chart.

const charts = JSON.parse(document.getElementById("data").textContent);
document.querySelectorAll(".session .detail").forEach((place, at) => filled(place, {}, chartWithGaps(charts[at])));
