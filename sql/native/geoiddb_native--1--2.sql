\echo Use "geoiddb init" to load this file. \quit

-- The functions are the same. Updating keeps them, which a query that is running needs.
