// Plays python.exe, py.exe or winget.exe. The first argument is the program's own path, and the
// file beside it says what to do for each command line.
var files = new ActiveXObject("Scripting.FileSystemObject");
var program = WScript.Arguments(0);
var words = [];
for (var i = 1; i < WScript.Arguments.length; i++) words.push(WScript.Arguments(i));
var line = words.join(" ");

var log = files.CreateTextFile("C:\\calls\\" + files.GetFolder("C:\\calls").Files.Count, true, true);
log.Write(program + "|" + line);
log.Close();

var rules = eval(files.OpenTextFile(program + ".json", 1, false, 0).ReadAll());
for (var r = 0; r < rules.length; r++) {
    if (line.indexOf(rules[r].starts) != 0) continue;
    if (rules[r].move) files.MoveFile(rules[r].move[0], rules[r].move[1]);
    WScript.Quit(rules[r].status);
}
WScript.Quit(103);
