// What every signed-in page runs.
import "./clock.js";
import "./commands.js";
import "./live.js";
import "./plot.js";
import "./preferences.js";
