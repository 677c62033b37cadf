"""An owner reads her history from JavaScript."""

from support.commanding import Authority
from support.javascript import node


def test_she_reads_her_own_consents_of_every_kind(db, tmp_path):
    authority = Authority(tmp_path)
    office, other = db.cluster.new_role("office"), db.cluster.new_role("other")
    events, in_force, roles = node(
        """const db = await attach(await connect()), [key] = keys, { office, other } = given;
           const single = key.valueTrapdoor(encrypt(params, 'zoë', 1));
           const until = new Date('2999-01-02T03:04:05.006Z');
           await db.grant(SecretKey.fromText(given.stranger), office, { scopes: 'his' });
           assert.deepEqual(await db.history(key, office), { events: [], inForce: [] });
           await db.grant(key, office, { scopes: ['dx', 'größe'], years: [2025], until });
           await db.revoke(key, office, { scopes: 'dx' });
           await db.grant(single, office);
           await db.grant(key.trapdoor(), other);
           await assert.rejects(db.history(key, 'ofice'), /does not exist/);

           const { events, inForce } = await db.history(key, office);
           assert.deepEqual([events[0].until, events[2].until], [until, undefined]);
           assert.equal(events[2].consentId, single.consentId);
           const brief = ({ event, kind, scopes, years }) => [event, kind, scopes, years];
           const all = await db.history(key, office, { allRoles: true });
           return [events.map(brief), inForce.map(brief).sort(), all.events.map(({ role }) => role)];""",
        db.environment(),
        params=authority.params,
        keys=authority.key("zoë"),
        stranger=authority.key("max"),
        office=office,
        other=other,
    )
    assert events == [
        ["grant", "limited", ["dx", "größe"], [2025]],
        ["withdrawal", None, ["dx"], None],
        ["grant", "value", None, None],
    ]
    assert in_force == [["in force", "limited", ["größe"], [2025]], ["in force", "value", None, None]]
    assert roles == [office, office, office, other]
