SELECT p.sex,
       CASE WHEN p.born_year < 1950 THEN '1940s' WHEN p.born_year < 1960 THEN '1950s' ELSE '1960s' END AS born,
       count(DISTINCT patient) AS patients
FROM patients p JOIN conditions d USING (patient) JOIN medications m USING (patient)
WHERE p.born_year BETWEEN 1945 AND 1969
  AND d.code IN ('44054006', '127013003', '368581000119106', '422034002')                  -- diabetes
  AND patient IN (SELECT patient FROM conditions WHERE code IN ('162864005', '408512008'))  -- obesity
  AND m.code = '860975' AND m.day BETWEEN d.day AND d.day + 90                              -- metformin
GROUP BY 1, 2 ORDER BY 1, 2
