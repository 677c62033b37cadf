"""A call that ibeet/pg reports as done is committed, or is in the caller's own transaction."""

import pytest

from support.commanding import Authority
from support.javascript import node

# pg's timeouts fire when the test says so.
START = """
    const timers = new Set();
    const { setTimeout: later, clearTimeout: cancel } = globalThis;
    const NEVER = 2 ** 30;
    globalThis.setTimeout = (run, ms, ...rest) =>
      ms === NEVER ? (timers.add(run), run) : later(run, ms, ...rest);
    globalThis.clearTimeout = (timer) => timers.delete(timer) || cancel(timer);
    const timeOut = () => [...timers].forEach((run) => timers.delete(run) && run());

    const other = await connect(), writer = new Writer(params);
    const value = async (sql) => Object.values((await other.query(sql)).rows[0])[0];
    const add = (db, name, owner = name) =>
      db.query('INSERT INTO visits VALUES ($1, $2)', [name, writer.encrypt(owner, 'flu')]);
    const stored = () =>
      value('SELECT ARRAY(SELECT name FROM visits WHERE ibeet_inline(dx) IS NOT NULL ORDER BY 1)');
    const WAITING = `FROM pg_locks WHERE NOT granted
                     AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`;
    const blocked = async () => { while (!(await value(`SELECT EXISTS (SELECT ${WAITING})`))); };
    async function open(kind, options) {
      const source = new pg[kind]({ max: 1, query_timeout: NEVER, ...options }).on('error', () => {});
      if (kind === 'Client') await source.connect();
      clients.push(source);
      return [await attach(source), source];
    }
"""


@pytest.fixture(scope="module")
def authority(tmp_path_factory) -> Authority:
    return Authority(tmp_path_factory.mktemp("writes"))


@pytest.fixture(params=["1.1", "1.2"])
def script(request, cluster, authority):
    db = cluster.new_database([])
    db.psql(
        f"""CREATE EXTENSION ibeet VERSION '{request.param}';
            CREATE TABLE visits (name text UNIQUE DEFERRABLE INITIALLY DEFERRED, dx ibeet_ciphertext)"""
    )
    given = {"params": authority.params, "keys": authority.key("zoë"), "version": request.param}
    return lambda body: node(START + body, db.environment(), **given)


def test_writes_after_any_failure_are_committed(script):
    outcomes = script(
        """const failures = {
             timeout: [timeOut, /timeout/],
             cancel: [() => other.query(`SELECT pg_cancel_backend(pid) ${WAITING}`), { code: '57014' }],
             loss: [() => other.query(`SELECT pg_terminate_backend(pid) ${WAITING}`), /terminat/],
           };
           const outcomes = {};
           const sources = [['Client', false], ['Client', true], ['Pool', false], ['Pool', true]];
           for (const [kind, pipeline] of sources) {
             for (const [failure, [cause, error]] of Object.entries(failures)) {
               const [db] = await open(kind, { pipeline });
               const name = `${kind}${pipeline ? ' pipeline' : ''} ${failure}`;
               await other.query('BEGIN; LOCK visits');
               const first = assert.rejects(add(db, `first ${name}`, name), error);
               await blocked();
               await cause();
               await first;
               await other.query('COMMIT');
               const names = [`${name} 1`, `${name} 2`];
               const calls = await Promise.allSettled(names.map((each) => add(db, each, name)));
               const found = await stored();
               outcomes[name] = names.map((each, i) => [!calls[i].reason, found.includes(each)]);
             }
           }
           return outcomes;"""
    )
    # pg itself closes a pipelining client that timed out.
    closed = {"Client loss", "Client pipeline loss", "Client pipeline timeout"}
    assert len(outcomes) == 12
    assert outcomes == {name: [[name not in closed] * 2] * 2 for name in outcomes}


def test_the_caller_s_transaction_stays_the_caller_s(script):
    assert script(
        """const [db, client] = await open('Client');
           await client.query('BEGIN');
           await add(db, 'rolled back', 'ann');
           await assert.rejects(client.query('SELECT 1 / 0'));
           await assert.rejects(add(db, 'in a failed one', 'ann'), { code: '25P02' });
           // Not awaited, so the client's status is behind.
           client.query('ROLLBACK');
           await add(db, 'a', 'ann');
           assert.deepEqual(await stored(), ['a']);

           client.query('BEGIN');
           await add(db, 'b');
           await client.query('SAVEPOINT s');
           await add(db, 'undone', 'cy');
           await client.query('ROLLBACK TO s');
           await add(db, 'c', 'cy');
           assert.deepEqual(await stored(), ['a']);
           await client.query('COMMIT');

           await assert.rejects(add(db, 'a', 'refused at the commit'), { code: '23505' });
           const circle = {};
           circle.circle = circle;
           await assert.rejects(
             db.query('INSERT INTO visits VALUES ($1, $2)', [circle, writer.encrypt('ann', 1)]), /circular/);
           await add(db, 'd');
           return [await stored(), await value('SELECT count(*)::int FROM ibeet_data.capsules')];"""
    ) == [["a", "b", "c", "d"], 4]


def test_a_transaction_that_was_left_in_a_pool_swallows_nothing(script):
    assert script(
        """const [db, pool] = await open('Pool');
           for (const left of ['BEGIN', 'BEGIN; SELECT 1 / 0']) {
             const client = await pool.connect();
             await client.query(left).catch(() => client.query('').catch(() => {}));
             client.release();
             await add(db, left);
           }
           const calls = [() => add(db, 'lost'), () => db.query("INSERT INTO visits VALUES ('lost')"),
                          () => db.grant(keys[0].trapdoor(), 'postgres')];
           for (const call of calls) {
             const client = await pool.connect();
             client.query('BEGIN');
             client.release();
             await assert.rejects(call(), /rolled back/);
           }
           await assert.rejects(db.query('BEGIN'), /pool.connect/);
           await add(db, 'last');
           return stored();"""
    ) == ["BEGIN", "BEGIN; SELECT 1 / 0", "last"]


def test_a_capsule_is_sent_only_when_it_is_lacking_also_after_a_vacuum(script):
    assert script(
        """const [db, client] = await open('Client');
           const sent = async (name) => {
             const before = client.connection.stream.bytesWritten;
             await add(db, name, 'ann');
             return client.connection.stream.bytesWritten - before > 7500;
           };
           const sends = [await sent('first'), await sent('second')];
           await other.query('DELETE FROM visits');
           const query = client.query.bind(client);
           // Between the question which capsules are lacking, and the write.
           client.query = async (...all) => {
             client.query = query;
             const result = await query(...all);
             assert.equal(await value('SELECT unused::int FROM ibeet_vacuum(true, true)'), 1);
             return result;
           };
           return [[...sends, await sent('third')], await stored()];"""
    ) == [[True, False, True], ["third"]]


def test_a_misspelt_role_is_an_error_and_a_dropped_one_can_lose_its_consent(script):
    assert script(
        """const { OwnersConsents } = await import('ibeet');
           const [db] = await open('Pool'), [key] = keys, role = `O'ffice "${given.version}"`;
           const [whole, single] = [key.trapdoor(), key.valueTrapdoor(encrypt(params, 'zoë', 1))];
           await other.query(`CREATE ROLE ${pg.escapeIdentifier(role)}`);
           const counts = [await db.revoke(whole, role)];
           await db.grant(whole, role);
           for (const wrong of ['ofice', role.toLowerCase(), `${role} `, '-', '10']) {
             const calls = [whole, single, [whole, single], []].map((some) => () => db.revoke(some, wrong));
             if (given.version !== '1.1') {
               calls.push(() => db.revoke(key, wrong), () => db.revoke(key, wrong, { scopes: 'dx' }),
                          () => new OwnersConsents(db.consentServer, key, wrong).revoke(),
                          () => db.limitedConsents(key, wrong));
             }
             for (const call of calls) await assert.rejects(call(), /does not exist/);
           }
           await other.query(`DROP ROLE ${pg.escapeIdentifier(role)}`);
           return [...counts, await db.revoke(whole, role)];"""
    ) == [0, 1]
