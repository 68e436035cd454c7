// Runs one group in a process of its own, so that none inherits another's heap or compiled code.
//
// A group's `measure` yields `[table, row]`, where a row maps column headings to text.
const { measure } = await import(`../groups/${process.argv[2]}.js`);
for await (const [table, row] of measure(...process.argv.slice(3))) process.send({ table, row });
process.disconnect();
