/** One customer, by number. */
:- parameter ?Id : Integer.
?- customer(?Id)[name -> ?Name, regionCode -> ?RegionCode], _optional(customer(?Id)[vatNumber -> ?Vat]).
