CREATE ROLE breathing_study LOGIN;

CREATE VIEW records AS
SELECT patient, day, value
FROM visits, unnest(ARRAY[illness, diagnosis, medication, weight_band]) AS value
WHERE value IS NOT NULL;

GRANT SELECT ON records TO breathing_study;
